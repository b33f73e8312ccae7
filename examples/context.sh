# shellcheck shell=bash
# Sourced by the examples. It makes a context, $gpu, that goes when the script ends, and says why
# if something was refused.
set -euo pipefail
here=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

usage() {
	echo "usage: gpurun $0 $*" >&2
	exit 2
}

open_context() {
	if [[ ! -e ${GPUFS-}/gpu0/clone ]]; then
		echo "$0: set GPUFS to a gpufs mount, or run this under gpurun" >&2
		exit 1
	fi
	exec {clone}<"$GPUFS/gpu0/clone"
	read -r -u "$clone" gpu
	gpu=$GPUFS/gpu0/ctx/$gpu
	trap '(($? == 0)) || cat "$gpu/error" >&2' EXIT
}

# add_shaders NAME...: from this folder.
add_shaders() {
	for name; do
		cp "$here/$name" "$gpu/shader/"
	done
}

# groups_for IMAGE: enough groups of 16 by 16 to cover it.
groups_for() {
	awk '$1 == "width" { x = $2 } $1 == "height" { y = $2 }
		END { printf "%d,%d\n", (x + 15) / 16, (y + 15) / 16 }' "$gpu/image/$1/status"
}
