<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!--
  sendspind-server. Its bus name is org.sendspind.Server. The promises and errors of
  org.sendspind.Player1 hold here too.

  Each group has its own music. At this path, whatever concerns music is the target group's. Each
  group also has an object of its own, which FindGroup gives. Its interface org.sendspind.Group1 has
  the same members, but PlayersChanged and LiveInputsChanged are sent only from here.

  A `player` is an id, the first six or more characters of one, or a name that only one player has.
-->
<node name="/org/sendspind/Server">
  <interface name="org.sendspind.Server1">

    <property name="Version" type="s" access="read"/>
    <!-- The key by which players know the server. -->
    <property name="Id" type="s" access="read"/>
    <property name="Name" type="s" access="read"/>
    <property name="Port" type="u" access="read"/>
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
    <!-- The group's name. The main group has the server's name, or "". Setting it chooses the target.
         If that group's queue is empty, the old target's queue and position move there. -->
    <property name="Group" type="s" access="readwrite"/>
    <!-- That group's: the mean of its players, from 0 to 100. It changes once they have answered. -->
    <property name="Volume" type="u" access="readwrite"/>
    <property name="Muted" type="b" access="readwrite"/>
    <!-- In seconds, from 0 to 60. It is stored. Setting -1 goes back to the server's own setting. -->
    <property name="Crossfade" type="d" access="readwrite"/>
    <!-- The live input that the group has in place of its queue, or empty. -->
    <property name="LiveInput" type="s" access="read"/>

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
    <!-- Positions count from the start of the passage. NotSupported for a pipe. -->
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

    <!-- Appends files, folders, playlists and FIFOs, by absolute paths that the server can read,
         and URLs.
         `timing` is given to each, and may have, as docs/queue.md describes them:
           start, end, lead_in, lead_out, fade_in, fade_out d   seconds from the file's beginning
           fade_in_curve, fade_out_curve s
           gain_db d, which takes the place of ReplayGain
         `problems` has a line for each thing that was left out. -->
    <method name="Add">
      <arg name="paths" type="as" direction="in"/>
      <arg name="timing" type="a{sv}" direction="in"/>
      <arg name="ids" type="au" direction="out"/>
      <arg name="problems" type="as" direction="out"/>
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

    <!-- Those that are connected, remembered or lately refused. Every key is always there.
           id, name, address, group, format s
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
    <!-- A group is there for as long as it has a player, a queue or a live input. -->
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

    <!-- Each has name, state, live_input s; path s, of its object; target, muted b; queue_length,
         volume u; track a{sv}; and players as, by name. -->
    <method name="ListGroups">
      <arg name="groups" type="aa{sv}" direction="out"/>
    </method>
    <method name="FindGroup">
      <arg name="name" type="s" direction="in"/>
      <arg name="path" type="o" direction="out"/>
    </method>

    <!-- The FIFOs, and the rooms that have a line-in.
           name, problem s
           path s                 of the FIFO; empty for a room
           state s                idle, sounding (but in no group) or playing
           groups, takes_over as  where it plays when it wakes, and where it may interrupt
           latency_ms x           from reading a frame until it is heard
           speed_ppm d            by which it is resampled to follow its writer -->
    <method name="ListLiveInputs">
      <arg name="inputs" type="aa{sv}" direction="out"/>
    </method>
    <!-- Routes it to this group, now and whenever it wakes. With `take_over` it interrupts the queue,
         which goes on afterwards. Without, the queue is paused if the input is sounding now. -->
    <method name="PlayLiveInput">
      <arg name="name" type="s" direction="in"/>
      <arg name="take_over" type="b" direction="in"/>
    </method>
    <method name="StopLiveInput">
      <arg name="name" type="s" direction="in"/>
    </method>
    <!-- Not for the latency or the speed. -->
    <signal name="LiveInputsChanged"/>

    <!-- The music folders: scanning b, scanned u (files so far), and as of the last scan tracks u and
         left_out u. -->
    <property name="Library" type="a{sv}" access="read"/>
    <!-- It returns at once, and Library says when the scan has ended. NotFound with no music setting. -->
    <method name="Rescan"/>
    <!-- At most 1000 tracks that have all the words. Each is like Track, with path s. -->
    <method name="Search">
      <arg name="words" type="s" direction="in"/>
      <arg name="count" type="u" direction="in"/>
      <arg name="tracks" type="aa{sv}" direction="out"/>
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
