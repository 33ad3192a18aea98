#!/bin/sh
# Rings twice with busctl, the second time lower, and turns the music down meanwhile.
# Usage: doorbell.sh FILE [--user]
set -eu
bus=${2:---system}
kind=system
[ "$bus" = --system ] || kind=session

sounds() {
    busctl "$bus" -- call org.sendspind.Player /org/sendspind/Player org.sendspind.Sounds1 "$@"
}

# The daemon is given an open file, which not every busctl can pass.
sound=$(sendspinctl --bus "$kind" sound load --normalise "$1")
for pitch in 1 0.8; do
    sounds Play 'ua{sv}' "$sound" 3 pitch d "$pitch" gain_db d -6 duck_db d 12 >/dev/null
    sleep 0.6
done
sounds Unload u "$sound"
