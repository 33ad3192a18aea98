<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!--
  sendspind-server. Its bus name is org.sendspind.Server. The promises and errors of
  org.sendspind.Player1 hold here too.

  Each group has its own music. At this path, the members for one group are the target group's.
  Each group also has an object of its own, which FindGroup gives. Its interface
  org.sendspind.Group1 has those members alone, and its Group is read-only.

  A `player` is an id, the first six or more characters of one, or a name that only one player has.
  A `group` is a group's id, a name that only one group has, or the first six or more characters of
  the id of a player in it. A name that several have is an InvalidArgument.

  A call that changes something is answered once the change is stored, and that includes setting a
  property. If the disk fails, the error is org.freedesktop.DBus.Error.Failed. An edit of a queue
  has then changed nothing. Any other change has taken effect, but may be lost at a restart.
-->
<node name="/org/sendspind/Server">
  <interface name="org.sendspind.Server1">

    <!-- THE MEMBERS FOR ONE GROUP -->

    <!-- playing, buffering, paused or stopped. With no player, "playing" holds its place. -->
    <property name="State" type="s" access="read"/>
    <!-- A sentence on why nothing is heard, or empty. -->
    <property name="SilenceReason" type="s" access="read"/>
    <!-- The id of the passage that is heard, or 0. -->
    <property name="Current" type="u" access="read"/>
    <!-- Those that are known of: title, artist, album_artist, album s; year, track u; duration_ms x -->
    <property name="Track" type="a{sv}" access="read"/>
    <property name="QueueLength" type="u" access="read"/>
    <!-- off, one or all. -->
    <property name="Repeat" type="s" access="readwrite"/>
    <property name="Shuffle" type="b" access="readwrite"/>
    <!-- Whether music that is new in the library is appended. -->
    <property name="Follow" type="b" access="readwrite"/>
    <property name="CanUndo" type="b" access="read"/>
    <!-- The group's name. The main group has the server's name. Setting it to a
         `group` chooses the target. -->
    <property name="Group" type="s" access="readwrite"/>
    <!-- "main", "group_" and an escaped name, or "room_" and an escaped player id. -->
    <property name="GroupId" type="s" access="read"/>
    <!-- That group's: the mean of its players, from 0 to 100. It changes once they have answered. -->
    <property name="Volume" type="u" access="readwrite"/>
    <property name="Muted" type="b" access="readwrite"/>
    <!-- In seconds, from 0 to 60. It is stored. Setting -1 goes back to the server's own setting. -->
    <property name="Crossfade" type="d" access="readwrite"/>
    <!-- The live input that the group has in place of its queue, or empty. -->
    <property name="LiveInput" type="s" access="read"/>
    <!-- Whether two files play in place of the queue: see BeginComparison. -->
    <property name="Comparing" type="b" access="read"/>
    <!-- Sets several at once, of: volume u; muted, shuffle, follow b; repeat s; and crossfade d or
         crossfade_ms u. -->
    <method name="Configure">
      <arg name="settings" type="a{sv}" direction="in"/>
    </method>

    <!-- NotFound if the queue is empty. It resumes a live input that was paused, and otherwise takes
         the group back from one. -->
    <method name="Play"/>
    <method name="Pause"/>
    <!-- Goes back to the start of the passage. -->
    <method name="Stop"/>
    <method name="Next"/>
    <!-- After the first 3 s of a passage, this goes to its own start. -->
    <method name="Previous"/>
    <!-- Goes on in that passage, from the very position that the one before had reached. -->
    <method name="SwitchTo">
      <arg name="id" type="u" direction="in"/>
    </method>
    <method name="PlayPassage">
      <arg name="id" type="u" direction="in"/>
    </method>
    <!-- Positions count from the start of the passage. NotSupported for a station or a live input. -->
    <method name="Seek">
      <arg name="position_ms" type="x" direction="in"/>
    </method>
    <method name="SeekRelative">
      <arg name="offset_ms" type="x" direction="in"/>
    </method>
    <method name="GetPosition">
      <arg name="position_ms" type="x" direction="out"/>
    </method>
    <!-- encodings u: how many formats are being encoded. -->
    <method name="GetStats">
      <arg name="stats" type="a{sv}" direction="out"/>
    </method>

    <!-- Adds files, folders and playlists, by absolute paths that the server can read, and URLs.
         If they do not all fit, none is added.
         `timing` is given to each, and may have, as docs/queue.md describes them:
           start, end, lead_in, lead_out, fade_in, fade_out d   seconds from the file's beginning
           fade_in_curve, fade_out_curve s
           gain_db d, which takes the place of ReplayGain
         It may also have when s: last (the default), next, now or replace. The last two play it.
         `problems` has a line for each thing that was left out. -->
    <method name="Add">
      <arg name="paths" type="as" direction="in"/>
      <arg name="timing" type="a{sv}" direction="in"/>
      <arg name="ids" type="au" direction="out"/>
      <arg name="problems" type="as" direction="out"/>
    </method>
    <!-- `choice` has one of track u, folder u, station s and artist s, as the Browse methods give
         them. An artist may have album s. It may have `when`, as for Add. -->
    <method name="AddFromLibrary">
      <arg name="choice" type="a{sv}" direction="in"/>
      <arg name="ids" type="au" direction="out"/>
    </method>
    <method name="Remove">
      <arg name="id" type="u" direction="in"/>
    </method>
    <!-- Places count from 0. -->
    <method name="Move">
      <arg name="id" type="u" direction="in"/>
      <arg name="place" type="u" direction="in"/>
    </method>
    <method name="Clear"/>
    <!-- Brings back the queue and place from before the last clear, replacement or transfer. It plays
         only if the group is playing. The next Undo brings back the queue that it displaces, unless
         that is empty. NotFound if CanUndo is false. -->
    <method name="Undo"/>
    <!-- Moves the queue to the `group` `to`, with its place, its modes and whether it plays. -->
    <method name="Transfer">
      <arg name="to" type="s" direction="in"/>
    </method>
    <!-- -1 if no passage has that id. -->
    <method name="GetPlace">
      <arg name="id" type="u" direction="in"/>
      <arg name="place" type="i" direction="out"/>
    </method>
    <!-- At most 1000 at a time, in the order in which they play. Each has id u, path s, failure s
         (why it is being skipped, or empty), the timing that it was given, and title s if a cue
         sheet or a playlist gave it one. -->
    <method name="GetQueue">
      <arg name="first" type="u" direction="in"/>
      <arg name="count" type="u" direction="in"/>
      <arg name="passages" type="aa{sv}" direction="out"/>
    </method>
    <!-- The same, 200 at a time, with the tags of each as in Track. -->
    <method name="BrowseQueue">
      <arg name="first" type="u" direction="in"/>
      <arg name="total" type="u" direction="out"/>
      <arg name="items" type="aa{sv}" direction="out"/>
    </method>
    <!-- The cover of what is playing, or with track u in `choice` of that track in the library. size u
         is from 16 to 1024 pixels, and 512 by default. It is empty if there is none. -->
    <method name="GetCover">
      <arg name="choice" type="a{sv}" direction="in"/>
      <arg name="jpeg" type="ay" direction="out"/>
    </method>
    <!-- For each passage that has a buffer: id u, state s, percent u, held_ms x. -->
    <method name="GetBuffers">
      <arg name="buffers" type="aa{sv}" direction="out"/>
    </method>
    <signal name="QueueChanged"/>
    <!-- `state` is decoding (told for each tenth), ready, playing or exhausted. The last means that
         the passage is over, or that its decoder has fallen behind. -->
    <signal name="BufferChanged">
      <arg name="id" type="u"/>
      <arg name="state" type="s"/>
      <arg name="percent" type="u"/>
    </signal>
    <signal name="PassageSkipped">
      <arg name="id" type="u"/>
      <arg name="reason" type="s"/>
    </signal>

    <!-- Plays the first of two files on repeat in place of the queue, with the louder one turned down
         to match. It stores nothing, and ends when its caller leaves the bus. -->
    <method name="BeginComparison">
      <arg name="first" type="s" direction="in"/>
      <arg name="second" type="s" direction="in"/>
      <arg name="first_lufs" type="d" direction="out"/>
      <arg name="second_lufs" type="d" direction="out"/>
    </method>
    <!-- To the first file (0) or the second (1), at the same position. -->
    <method name="SwitchComparison">
      <arg name="side" type="u" direction="in"/>
    </method>
    <method name="EndComparison"/>

    <!-- Routes a live input to this group, now and whenever it wakes. With `take_over` it interrupts the queue,
         which goes on afterwards. Without, the queue is paused if the input is sounding now. -->
    <method name="PlayLiveInput">
      <arg name="name" type="s" direction="in"/>
      <arg name="take_over" type="b" direction="in"/>
    </method>
    <method name="StopLiveInput">
      <arg name="name" type="s" direction="in"/>
    </method>

    <!-- THE MEMBERS FOR THE WHOLE HOUSE -->

    <property name="Version" type="s" access="read"/>
    <!-- The key by which players know the server. -->
    <property name="Id" type="s" access="read"/>
    <property name="Name" type="s" access="read"/>
    <property name="Port" type="u" access="read"/>
    <!-- A clause for each thing that is wrong with the stored state, such as a disk that fails or a
         damaged file. -->
    <property name="Problems" type="as" access="read"/>
    <!-- What the web remote shows: name s; stations, problems as; library a{sv}; and groups, players
         and live_inputs aa{sv}, as the List methods give them. -->
    <method name="GetState">
      <arg name="state" type="a{sv}" direction="out"/>
    </method>

    <!-- Those that are connected, remembered or lately refused. Every key is always there.
           id, name, address, group, group_id, format s
           trust s          paired, approved or unapproved
           state s          offline, connected, ready or playing
           problem s        why it will not play, or empty
           pair_methods as  of token, static, dynamic and qr
           pairing s        empty, waiting, code-wanted or checking; and in the end paired,
                            wrong-code, refused, cancelled, timed-out or not-stored
           pairing_note s   what the player waits for, or why it refused
           volume, output_delay_ms u; muted b
           buffered_ms x, buffered_bytes t   what it has been sent and has not yet played -->
    <method name="ListPlayers">
      <arg name="players" type="aa{sv}" direction="out"/>
    </method>
    <!-- NotSupported if the player takes only paired servers. -->
    <method name="Approve">
      <arg name="player" type="s" direction="in"/>
    </method>
    <!-- Undoes an approval or a pairing. -->
    <method name="Forget">
      <arg name="player" type="s" direction="in"/>
    </method>
    <!-- A `group` that names none makes a new group with that name. "" is the main group. -->
    <method name="SetGroup">
      <arg name="player" type="s" direction="in"/>
      <arg name="group" type="s" direction="in"/>
    </method>
    <method name="SetPlayerVolume">
      <arg name="player" type="s" direction="in"/>
      <arg name="volume" type="u" direction="in"/>
    </method>
    <method name="SetPlayerDelay">
      <arg name="player" type="s" direction="in"/>
      <arg name="delay_ms" type="u" direction="in"/>
    </method>
    <!-- Starts an attempt, which `pairing` follows. `secret` is the token, or the static code, or
         empty. Returns the player's id. -->
    <method name="Pair">
      <arg name="player" type="s" direction="in"/>
      <arg name="method" type="s" direction="in"/>
      <arg name="secret" type="s" direction="in"/>
      <arg name="id" type="s" direction="out"/>
    </method>
    <!-- While `pairing` is code-wanted. -->
    <method name="EnterCode">
      <arg name="player" type="s" direction="in"/>
      <arg name="code" type="s" direction="in"/>
    </method>
    <method name="CancelPairing">
      <arg name="player" type="s" direction="in"/>
    </method>
    <!-- Not for the buffered amounts. -->
    <signal name="PlayersChanged"/>

    <!-- Those that have a player, a queue or a live input. Each has the properties of its object in
         snake case, with id for GroupId and name for Group, and also:
           path s                  of its object
           target b
           players, player_ids as  their names and their ids, in the same order
           place i                 of the current passage, or -1
           position_ms x, and moving b if that is advancing
           crossfade_ms x
           queue_edits t           it changes whenever the queue does -->
    <method name="ListGroups">
      <arg name="groups" type="aa{sv}" direction="out"/>
    </method>
    <!-- `name` is a `group`. It also finds one that is no longer listed but has something to undo. -->
    <method name="FindGroup">
      <arg name="name" type="s" direction="in"/>
      <arg name="path" type="o" direction="out"/>
    </method>
    <method name="SetTarget">
      <arg name="group" type="s" direction="in"/>
    </method>

    <!-- The FIFOs, and the rooms that have a line-in.
           name, problem s
           path s                 of the FIFO; empty for a room
           state s                idle, sounding (but in no group) or playing
           groups, takes_over as  where it plays when it wakes, and where it may interrupt
           group_ids, takes_over_ids as   the same by id
           latency_ms x           from reading a frame until it is heard
           speed_ppm d            by which it is resampled to follow its writer -->
    <method name="ListLiveInputs">
      <arg name="inputs" type="aa{sv}" direction="out"/>
    </method>
    <!-- Not for the latency or the speed. -->
    <signal name="LiveInputsChanged"/>

    <!-- The music folders: scanning b, scanned u (files so far), and as of the last scan tracks u and
         left_out u. scans u goes up when a scan ends. -->
    <property name="Library" type="a{sv}" access="read"/>
    <!-- It returns at once, and Library says when the scan has ended. NotFound with no music setting. -->
    <method name="Rescan"/>
    <!-- At most 1000 tracks that have all the words. Each is like Track, with path s. -->
    <method name="Search">
      <arg name="words" type="s" direction="in"/>
      <arg name="count" type="u" direction="in"/>
      <arg name="tracks" type="aa{sv}" direction="out"/>
    </method>
    <!-- Each gives up to 200 items from the place `first` on, as docs/web-api.md describes them. A
         track's id in the library is id u here. The folder 0 holds the music folders. -->
    <method name="BrowseFolder">
      <arg name="folder" type="u" direction="in"/>
      <arg name="first" type="u" direction="in"/>
      <arg name="total" type="u" direction="out"/>
      <arg name="items" type="aa{sv}" direction="out"/>
    </method>
    <method name="BrowseArtists">
      <arg name="first" type="u" direction="in"/>
      <arg name="total" type="u" direction="out"/>
      <arg name="items" type="aa{sv}" direction="out"/>
    </method>
    <method name="BrowseAlbums">
      <arg name="artist" type="s" direction="in"/>
      <arg name="first" type="u" direction="in"/>
      <arg name="total" type="u" direction="out"/>
      <arg name="items" type="aa{sv}" direction="out"/>
    </method>
    <method name="BrowseTracks">
      <arg name="artist" type="s" direction="in"/>
      <arg name="album" type="s" direction="in"/>
      <arg name="first" type="u" direction="in"/>
      <arg name="total" type="u" direction="out"/>
      <arg name="items" type="aa{sv}" direction="out"/>
    </method>
    <method name="BrowseMatches">
      <arg name="q" type="s" direction="in"/>
      <arg name="first" type="u" direction="in"/>
      <arg name="total" type="u" direction="out"/>
      <arg name="items" type="aa{sv}" direction="out"/>
    </method>
    <!-- The first 1000 things in the music folders that are not played: path s, reason s. -->
    <method name="ListLeftOut">
      <arg name="files" type="aa{sv}" direction="out"/>
    </method>
    <!-- By EBU R 128, from at most the first 20 minutes. NotFound if it is silent or unreadable. -->
    <method name="MeasureLoudness">
      <arg name="path" type="s" direction="in"/>
      <arg name="lufs" type="d" direction="out"/>
    </method>

    <!-- With the token, for each of the server's addresses. NotSupported if the web remote is off. -->
    <method name="GetWebLinks">
      <arg name="links" type="as" direction="out"/>
    </method>
    <method name="RenewWebToken"/>
  </interface>
</node>
