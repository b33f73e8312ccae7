#!/usr/bin/env bats
# The driver is told which program it serves, so that its per-program rules apply.
load helpers
load radv
load standin

setup() {
	export GPUFS=$BATS_TEST_TMPDIR/gpu
	PLACEMENT=$BUILD/tests/vulkan/placement
}

teardown() {
	[[ ! -d $GPUFS ]] || stop_daemon "$GPUFS"
}

# named ARGV0 COMMAND...
named() {
	(exec -a "$1" "${@:2}")
}

through() {
	gpurun bash -c 'exec -a "$@"' - "$@"
}

# The instances that the stand-in made after the probe's.
instances() {
	run sed -n '1d; s/^instance //p' "$GPUFS.standin"
}

@test "the driver's only instance has the program's names and versions" {
	standin_mount generic "$GPUFS"
	APPLICATION='A "game" \ #1 é' APPLICATION_VERSION=7 ENGINE="it's" ENGINE_VERSION=4294967295 \
		through 'C:\Games\A Game.exe' "$PLACEMENT" types
	through "$PLACEMENT --type=gpu /tmp/x" "$PLACEMENT" types
	instances
	assert_output - <<-'EOF'
		application=<A "game" \ #1 é> 7 engine=<it's> 4294967295 executable=<A Game.exe>
		application=<> 0 engine=<> 0 executable=<placement>
	EOF
}

@test "a name that is long or not printable arrives cut and harmless" {
	standin_mount generic "$GPUFS"
	APPLICATION=$'a\nkill\e[2J\xff' ENGINE=$(printf 'x%.0s' {1..5000}) through game "$PLACEMENT" types
	instances
	assert_output "application=<a?kill?[2J?> 0 engine=<$(printf 'x%.0s' {1..255})> 0 executable=<game>"
}

@test "the shell can name a program too, until its context is in use" {
	standin_mount generic "$GPUFS"
	enter_context
	run cat ctl
	assert_line --partial 'program [application=NAME]'
	refused ctl 'program executable=../x' 'Invalid argument' 'a name, without its folder'
	refused ctl "program engine=$(printf 'x%.0s' {1..256})" 'too long' 'at most 255 bytes'
	refused ctl $'program engine=\e' 'Invalid argument' 'must be printable'
	refused ctl 'program engineversion=new' 'Invalid argument' engineversion
	send ctl 'program engine=DXVK engineversion=2 executable=game.exe'
	shader double
	words 1 2 3 >buffer/x
	send ctl 'run double x groups=3'
	assert_equal "$(numbers buffer/x)" '2 4 6'
	refused ctl 'program engine=vkd3d' 'busy' 'in use'
	instances
	assert_output - <<-EOF
		application=<gpufs> 0 engine=<> 0 executable=<gpufs-worker>
		application=<> 0 engine=<DXVK> 2 executable=<game.exe>
	EOF
}

# assert_heaps COUNT ARGV0: the program sees that many, and the same types, with and without gpufs.
assert_heaps() {
	local expected
	expected=$(radv_direct vangogh named "$2" "$PLACEMENT" buffers)
	assert_equal "$(cut -d ' ' -f 2 <<<"$expected" | sort -u | wc -l)" "$1"
	assert_equal "$(through "$2" "$PLACEMENT" buffers)" "$expected"
}

@test "RADV's own rule gives Red Dead Redemption 2 one heap on an integrated card" {
	need_radv
	radv_mount vangogh "$GPUFS"
	APPLICATION='Another game' assert_heaps 2 game
	APPLICATION='Red Dead Redemption 2' assert_heaps 1 game
}

@test "RADV's rules fire by executable, and by engine and its version" {
	need_radv
	RULES=$BATS_TEST_TMPDIR/rules
	mkdir "$RULES"
	cat >"$RULES/test.conf" <<-EOF
		<driconf><device driver="radv">
		<application name="By executable" executable="Game.exe">
		<option name="radv_enable_unified_heap_on_apu" value="true"/></application>
		<engine engine_name_match="^Engine$" engine_versions="5:6">
		<option name="radv_enable_unified_heap_on_apu" value="true"/></engine>
		</device></driconf>
	EOF
	export RADV_RULES=$RULES
	radv_mount vangogh "$GPUFS"
	assert_heaps 1 'Z:\Game.exe'
	ENGINE=Engine ENGINE_VERSION=5 assert_heaps 1 other
	ENGINE=Engine ENGINE_VERSION=7 assert_heaps 2 other
}
