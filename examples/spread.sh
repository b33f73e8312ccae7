#!/bin/bash
# Paints a zoom into the Mandelbrot set on several mounts at once, with GNU parallel. The mounts
# may be other machines', through sshfs. Each takes the next frame when it has done its last.
set -euo pipefail
if (($# < 3)) || [[ ! $2 =~ ^[1-9][0-9]*$ ]]; then
	echo "usage: $0 FOLDER FRAMES MOUNT..." >&2
	exit 2
fi
export here folder=$1
here=$(dirname "$0")

# paint FRAME SLOT MOUNT...: parallel runs one job at a time in each slot.
paint() {
	local span mount=${*:$2 + 2:1}
	span=$(LC_ALL=C awk "BEGIN { printf \"%.9f\", 3.2 * 0.8 ^ $1 }")
	GPUFS=$mount "$here/mandelbrot.sh" "$folder/$1.png" 640x480 "-0.7436,0.1318,$span" &&
		echo "$folder/$1.png $mount"
}
export -f paint

mkdir -p "$folder"
seq "$2" | PARALLEL_SHELL=$BASH parallel --jobs $(($# - 2)) --halt soon,fail=1 --quote \
	paint {} '{%}' "${@:3}"
