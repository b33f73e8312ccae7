#!/bin/bash
# Finds the edges in a picture.
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/context.sh"
(($# == 2)) || usage FROM.png TO.png
open_context

add_shaders edges.comp
mkdir "$gpu"/image/{from,to}
cp "$1" "$gpu/image/from/png"
cp "$1" "$gpu/image/to/png" # for its size
echo "run edges.comp from to groups=$(groups_for from)" >"$gpu/ctl"
cp "$gpu/image/to/png" "$2"
