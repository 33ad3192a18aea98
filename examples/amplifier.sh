#!/bin/sh
# Switches an amplifier by a relay that has a file, such as a GPIO line of the gpio-leds driver:
#   hook-start = /usr/local/bin/amplifier.sh /sys/class/leds/amplifier/brightness
#   hook-stop = /usr/local/bin/amplifier.sh /sys/class/leds/amplifier/brightness
# The system unit then needs ReadWritePaths= for that file.
set -eu

case $SENDSPIN_EVENT in
start) echo 1 >"$1" ;;
stop) echo 0 >"$1" ;;
esac
