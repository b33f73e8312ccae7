#!/bin/bash
# Draws a triangle.
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/context.sh"
(($# == 1)) || usage TO.png
open_context

add_shaders triangle.vert triangle.frag
mkdir "$gpu/image/canvas"
echo 'size 512 512' >"$gpu/image/canvas/ctl"
echo 'draw triangle.vert triangle.frag canvas clear=0.2,0.2,0.2' >"$gpu/ctl"
cp "$gpu/image/canvas/png" "$1"
