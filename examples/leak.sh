#!/bin/bash
# Finds a running program's command buffer leak with ls. Try it on the program in leaky.c:
#   gpurun examples/leak.sh build/release/examples/leaky
set -euo pipefail
shopt -s nullglob
if (($# == 0)) || [[ ! ${GPUFS-} ]]; then
	echo "usage: gpurun $0 PROGRAM [ARGUMENT...]" >&2
	exit 2
fi

"$@" &
program=$!
trap 'kill "$program" 2>/dev/null' EXIT

# buffers POOL: its command buffers, oldest first.
buffers() {
	# shellcheck disable=SC2010 # A program's objects have numbers for names.
	ls -v "$1" | grep -x '[0-9]*' || true
}

# A pool that has grown at five looks, and never shrunk between them, is not being reused.
declare -A count growths
while kill -0 "$program" 2>/dev/null; do
	for pool in "$GPUFS"/gpu*/ctx/*/cmdpool/*; do
		grep -qsx "pid $program" "$pool/../../status" || continue
		now=$(buffers "$pool" | wc -l) before=${count[$pool]:-0}
		count[$pool]=$now
		growths[$pool]=$((now < before ? 0 : ${growths[$pool]:-0} + (now > before)))
		((growths[$pool] >= 5)) || continue
		echo "${pool#"$GPUFS"/} keeps growing, and has $now command buffers. The oldest holds:"
		cat "$pool/$(buffers "$pool" | sed -n 1p)/commands"
		exit
	done
	sleep 0.2
done
echo "$1 has ended, and no pool kept growing"
