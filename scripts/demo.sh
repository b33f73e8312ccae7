# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev demo [PICTURE]
source "$(dirname "$0")/common.sh"
(($# <= 1)) || die 'usage: ./dev demo [PICTURE]'
(($# == 0)) || [[ -f $1 && -r $1 ]] || die "cannot read the picture $1"
need demo
build release
root=$top/build/release/root
results=$top/build/demo
PATH=$root/bin:$PATH

say() {
	printf '\n# %s\n' "$*"
}

# show COMMAND: prints a command and runs it.
show() {
	echo "\$ $1"
	eval "$1" && return
	if [[ -e error ]]; then
		cat error >&2
	fi
	die "failed: $1"
}

clean_up() {
	cd /
	fusermount3 -uz "$work/gpu" 2>/dev/null || true
	rm -rf --one-file-system "$work"
}

make_picture() {
	pbmtext gpufs | pnmcrop | pamenlarge 14 | pnminvert >"$work/letters.pbm"
	ppmpat -gingham3 -color=rgb:1d/35/57,rgb:e6/39/46,rgb:2a/9d/8f 640 400 |
		pamcomp -align=center -valign=middle -alpha="$work/letters.pbm" "$work/letters.pbm"
}

# By its first bytes, since its name may say anything.
read_picture() {
	case $(od -An -tx1 -N2 <"$1") in
	' 89 50') pngtopam -mix -background=white <"$1" ;;
	' ff d8') jpegtopnm -quiet <"$1" ;;
	' 50 3'[1-7]) pamtopnm <"$1" ;;
	*) die "$1 is not a PNG, JPEG or PNM picture" ;;
	esac
}

# Leaves the bare pixels in picture.rgb, padded to the whole words that a shader reads.
prepare_picture() {
	if (($#)); then read_picture "$1"; else make_picture; fi >"$work/picture.pnm"
	pamdepth -quiet 255 "$work/picture.pnm" | ppmtoppm >"$work/picture.ppm"
	read -r width height < <(pamfile -size "$work/picture.ppm")
	tail -c $((3 * width * height)) "$work/picture.ppm" >"$work/picture.rgb"
	truncate -s %4 "$work/picture.rgb"
}

write_png() {
	head -c $((3 * width * height)) "$1" | rawtoppm "$width" "$height" | pnmtopng -quiet >"$2"
}

blur() {
	local groups=$(((width + 15) / 16)),$(((height + 15) / 16))
	say "Blur a $width x $height picture. A folder is a context, and a file is a buffer."
	show 'mkdir gpu/gpu0/ctx/blur && cd gpu/gpu0/ctx/blur'
	show "cp \"\$work/blur.comp\" shader/blur"
	show "cp \"\$work/picture.rgb\" buffer/sharp"
	show 'cp buffer/sharp buffer/soft'
	show "echo 'run blur sharp soft groups=$groups push=$width,$height' > ctl"
	show "cat buffer/soft > \"\$work/blurred.rgb\""
	show "cd \"\$work\""
	mkdir -p "$results"
	write_png picture.rgb "$results/original.png"
	write_png blurred.rgb "$results/blurred.png"
}

run_program() {
	local line='' pid input output context
	say 'Run an ordinary Vulkan program, with libvkfs as its driver.'
	show "export GPUFS=\$work/gpu VK_DRIVER_FILES=$(printf %q "$root"/share/vulkan/icd.d/vkfs_icd*.json)"
	echo '$ compute --pause &'
	coproc { exec "$top/build/release/examples/compute" --pause; }
	pid=$!
	# Bash closes a coprocess's own descriptors as soon as it ends.
	exec {output}<&"${COPROC[0]}" {input}>&"${COPROC[1]}"
	while read -r line <&"$output" && [[ $line != paused* ]]; do
		echo "$line"
	done
	[[ $line == paused* ]] || die 'the Vulkan program failed'

	say 'While it waits, its pools are there to see.'
	context=$(grep -lx "pid $pid" gpu/gpu0/ctx/*/status)
	show "cd ${context%/status}"
	show 'cat status'
	show 'ls cmdpool/* descpool/*'
	show 'cat cmdpool/*/status'
	show 'cat cmdpool/*/*/commands'
	show 'cat descpool/*/status descpool/*/*/status'
	show "cd \"\$work\""
	echo >&"$input"
	wait "$pid" || die "the Vulkan program's results are wrong"
}

work=$(mktemp -d -t gpufs-demo.XXXXXX)
trap clean_up EXIT
prepare_picture "$@"
cp "$top/examples/blur.comp" "$work"
cd "$work" || exit

say "Mount the GPU, in work=$work."
show 'mkdir gpu && gpufs gpu'
show 'cat gpu/gpu0/info'
blur
run_program
say 'Unmount.'
show 'fusermount3 -u gpu'
say "Open $results/blurred.png, and original.png beside it."
