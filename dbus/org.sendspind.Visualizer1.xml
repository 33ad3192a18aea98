<!DOCTYPE node PUBLIC "-//freedesktop//DTD D-BUS Object Introspection 1.0//EN"
  "http://www.freedesktop.org/standards/dbus/1.0/introspect.dtd">
<!--
  What the music looks like, for lights and small screens. org.sendspind.Player1.xml has the bus
  names and the errors.

  Each signal goes to subscribers alone, at the moment that its sound is heard. A level runs from 0,
  for 60 dB below full scale, to 1. A server need not give every type.
-->
<node name="/org/sendspind/Player">
  <interface name="org.sendspind.Visualizer1">

    <!-- Lasts until the caller leaves the bus, and replaces what it asked before. There may be 16
         subscribers. Options:
           types as  of loudness, beat, peak, f_peak, spectrum and color;
                     without it, loudness, beat and color
           rate u    frames a second, from 1 to 60; 20 without it. They come faster while another
                     subscriber wants that
           bins u    of the spectrum, from 1 to 128; 16 without it -->
    <method name="Subscribe">
      <arg name="options" type="a{sv}" direction="in"/>
    </method>
    <method name="Unsubscribe"/>

    <signal name="Loudness">
      <arg name="level" type="d"/>
    </signal>
    <!-- `downbeat` marks the first beat of a bar. -->
    <signal name="Beat">
      <arg name="downbeat" type="b"/>
    </signal>
    <!-- A sudden rise, such as a drum, with a strength from 0 to 1. -->
    <signal name="Peak">
      <arg name="strength" type="d"/>
    </signal>
    <!-- The strongest frequency, for the type f_peak. -->
    <signal name="PeakFrequency">
      <arg name="hertz" type="u"/>
      <arg name="level" type="d"/>
    </signal>
    <!-- From 40 Hz to 16 kHz, in equal steps of pitch. -->
    <signal name="Spectrum">
      <arg name="levels" type="ad"/>
    </signal>
    <!-- Red, green and blue for those that are known of primary, accent, background_dark,
         background_light, on_dark and on_light. Sent at once, and at each change. -->
    <signal name="Colors">
      <arg name="colors" type="a{s(yyy)}"/>
    </signal>
  </interface>
</node>
