#!/bin/bash
# Paints the Mandelbrot set.
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/context.sh"
(($# >= 1 && $# <= 3)) || usage 'TO.png [WIDTHxHEIGHT [X,Y,SPAN]]'
open_context

add_shaders mandelbrot.comp
mkdir "$gpu/image/set"
echo "size ${2:-1024x768}" >"$gpu/image/set/ctl"
echo "run mandelbrot.comp set groups=$(groups_for set) push=${3:--0.6,0.0,3.2}" >"$gpu/ctl"
cp "$gpu/image/set/png" "$1"
