#!/usr/bin/env bats
# Recording with gpurun -t, replay, and looking at a program that draws.
load helpers
load displays
load text/helpers

# vkcube's texture is preinitialized, so it cannot be made external, and the validation layer
# objects when it lies in imported memory.
setup_file() {
	mount_gpufs ${TEST_LAYER:+-o sharing=copy}
}

setup() {
	enter_context
	no_display
}

teardown() {
	stop_started
	stop_display
	leave_context
}

replay() {
	cat "$@" >"$CONTEXT/ctl" || fail "$(<"$CONTEXT/error")"
}

# The words that the program `sums` prints, worked out from what it does.
sums() {
	python3 - <<-'END'
		words = [i * 0x01010100 for i in range(64)]
		for round in range(1, 6):
		    if round < 5:
		        words[round] = words[round - 1] * 3
		    words = [word + 1000 for word in words]
		    if round < 5:
		        words[10 + round] = round
		print(*(word % 2**32 for word in words))
	END
}

assert_sums() {
	assert_equal "$(numbers "$CONTEXT"/buffer/*)" "$(sums)"
}

@test "a replay has each of the program's writes at its time, and none of the device's" {
	run gpurun -t trace "$SUBJECT" sums
	assert_success
	assert_output "$(sums)"
	assert_equal "$(head -1 trace)" 'gpufs-trace 1'
	assert_equal "$(tail -1 trace)" 'wait queue/0 6'
	replay trace
	assert_sums
	# The program writes 64 words twice, and then 8. The device writes all 64, five times.
	digits=$(sed -n 's/^write.*hex://p' trace | tr -d '.\n' | wc -c)
	assert test "$digits" -le $((8 * (2 * 64 + 8)))
	sed '/^vkCmdPushConstants/s/hex:e803/hex:e903/' trace >edited
	replay edited
	assert_equal "$(numbers <(head -c 4 "$CONTEXT"/buffer/*))" 5005
}

@test "the stored trace of version 1 still replays" {
	replay "$TOP/tests/data/version1.trace"
	assert_sums
	python3 -c 'import sys
sys.stdout.buffer.write(b"".join((int(word) % 2**24).to_bytes(3, "big") for word in sys.argv[1].split()))' "$(sums)" |
		rawtoppm 8 8 | cmp - <(pngtopam "$CONTEXT/frame.png")
	rm -r "$CONTEXT"
}

@test "a trace that came through Windows replays" {
	sed 's/$/\r/' "$TOP/tests/data/version1.trace" | iconv -t utf-16 >trace
	replay trace
	assert_sums
}

@test "a trace of a later version is refused" {
	refused "$CONTEXT/ctl" 'gpufs-trace 2 new=thing' 'not supported' 'the trace has version 2'
}

@test "a trace that does not fit the device says where" {
	sed '/^vkAllocateMemory/s/allocationSize=256/allocationSize=128/' \
		"$TOP/tests/data/version1.trace" >trace
	refute cp trace "$CONTEXT/ctl"
	assert_error "line $(grep -n -m 1 ^vkBindBufferMemory trace | cut -d: -f1): vkBindBufferMemory: on this device"
	assert_value "$CONTEXT/status" state ok
}

@test "the trace of a program that was killed is whole" {
	run gpurun -t trace "$SUBJECT" sums pools die
	assert_failure 137
	assert_regex "$(tail -1 trace)" '^vkDestroyCommandPool '
	replay trace
	assert_sums
}

@test "a recording loses nothing, and folds a command that is longer than a line" {
	gpurun -t trace "$SUBJECT" flood large
	assert_equal "$(grep -c '^vkCmdSetLineWidth' trace)" 100000
	assert grep -q '\\$' trace
	grep -v '^vkCmdSetLineWidth' trace | replay
	assert_equal "$(cat "$CONTEXT"/cmdpool/*/*/commands | tr -d '\\\n' | grep -o MEMORY_WRITE | wc -l)" 20000
}

@test "devices that follow each other, or overlap, get a part each" {
	mkfifo keys
	# shellcheck disable=SC2016
	gpurun -t trace bash -c 'exec 4<>keys
		"$0" - sums <&4 | { read -r _ && "$0" pools reopen pools && echo >&4 && cat; }' "$SUBJECT"
	assert_equal "$(grep -c '^gpufs-trace 1$' trace)" 3
	replay trace
	awk '/^gpufs-trace/ { n++ } n == 1' trace | replay
	assert_sums
}

@test "gpurun -t passes the status on, and tells of a file that it cannot write" {
	run gpurun -t trace sh -c 'exit 7'
	assert_failure 7
	assert_output --partial 'made no Vulkan device'
	run gpurun -t missing/trace touch ran
	assert_failure 125
	assert_output --partial 'cannot record to missing/trace: No such file'
	refute [ -e ran ]
	run gpurun -t /dev/full "$SUBJECT" sums
	assert_failure 125
	assert_output --partial 'No space left on device; the trace is not whole'
	assert_equal "$(echo gpurun*)" 'gpurun*'
}

# start_cube [OPTION OF GPURUN...]: a program must begin with ASan's runtime if libvkfs needs it.
start_cube() {
	local runtime
	runtime=$(ldd "$(command -v gpurun)" | awk '/libasan/ { print $3 }')
	start_xvfb 600x600x24
	gpurun "$@" env LD_PRELOAD="$runtime" ASAN_OPTIONS=detect_leaks=0 vkcube >/dev/null 2>&1 3>&- &
	started $!
}

cube_has_drawn() {
	ITS=$(grep -lsx 'command vkcube' "$GPUFS"/gpu0/ctx/*/status) && ITS=${ITS%/status} &&
		(($(value "$ITS/status" submits) > $1))
}

is_stopped() {
	! ps -L -o stat= -p "$1" | grep -qv T
}

@test "vkcube's replayed frame is the original, and is what the window showed" {
	start_cube -t trace
	recorder=$!
	eventually cube_has_drawn 30
	cube=$(value "$ITS/status" pid)
	started "$cube"
	kill -STOP "$cube"
	eventually is_stopped "$cube"
	cp "$ITS/frame.png" original.png
	xwd -root -silent | xwdtopnm -quiet | pamcut -left 100 -top 100 | pamdepth -quiet 255 >window.ppm
	kill -KILL "$cube"
	wait "$recorder" || true
	replay trace
	cmp original.png "$CONTEXT/frame.png"
	(($(pngtopam original.png | ppmhist -noheader | wc -l) > 100))
	# The window may be behind by as many frames as the swapchain has images.
	for line in $(grep -n ^vkPresentedGPUFS trace | tail -n 5 | cut -d: -f1 | tac); do
		replay <(head -n "$line" trace && echo wait queue/0)
		pngtopam "$CONTEXT/frame.png" | cmp -s - window.ppm && return
	done
	fail 'no frame of the replay is the one in the window'
}

@test "looking at every picture of a running vkcube does it no harm" {
	start_cube
	eventually cube_has_drawn 12
	for png in "$ITS"/image/*/png "$ITS"/frame.png; do
		cp "$png" seen.png
		[[ ! -s seen.png ]] || pngtopam seen.png | ppmhist -noheader | wc -l
	done >colours
	# At least the frame, an image of the swapchain, the depth and the texture.
	(($(awk '$1 > 3' colours | wc -l) >= 4))
	assert grep -Eq '^binding 1 combined_image_sampler image/[0-9]+$' "$ITS"/descpool/*/*/status
	eventually cube_has_drawn $(($(value "$ITS/status" submits) + 6))
	assert_value "$ITS/status" state ok
}
