#!/usr/bin/env bats
# The tree as a file system: what ordinary tools expect of it.
load helpers

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	enter_context
}

teardown() {
	leave_context
}

fill_context() {
	shader double
	words 1 2 3 >buffer/x
	mkdir cmdpool/p cmdpool/p/a descpool/d
	send descpool/d/ctl 'size sets=1 storage_buffer=1' 'alloc s shader=double'
	send ctl 'run double x groups=3'
}

@test "info describes the device" {
	run cat "$GPUFS/gpu0/info"
	assert_line --regexp '^name .+'
	assert_line --regexp '^type (cpu|discrete|integrated|virtual|other)$'
	assert_line --regexp '^engine (host|vfio)$'
	assert_line --regexp '^driver .+'
	assert_line --regexp '^vulkan 1\.[1-4]\.[0-9]+$'
	assert_line --regexp "^sharing ($([[ ${TEST_OPTIONS-} == *sharing=copy* ]] || echo 'import|export|')copy)$"
}

@test "a context's status names its maker and its worker" {
	python3 -c 'import os; os.mkdir("../made"); print(os.getpid())' >"$BATS_TEST_TMPDIR/pid"
	run cat ../made/status
	assert_line 'state ok'
	assert_line "uid $UID"
	assert_line "pid $(<"$BATS_TEST_TMPDIR/pid")"
	assert_line 'command python3'
	assert_line 'memory 0'
	assert_line 'submits 0'
	worker=$(value ../made/status worker)
	assert_equal "$(<"/proc/$worker/comm")" gpufs-worker
	rmdir ../made
	eventually is_gone "$worker"
}

@test "memory and submits add up for the context, the user, the GPU and the daemon" {
	before=$(value "$GPUFS/status" submits)
	shader double
	truncate -s 1M buffer/x
	send ctl 'run double x groups=1' 'run double x groups=1'
	assert_value status submits 2
	assert_value "$GPUFS/status" submits $((before + 2))
	for file in status "$GPUFS"/{,gpu0/,user/$UID/}status; do
		assert_value "$file" memory 1048576
	done
	rm buffer/x
	assert_value status memory 0
}

@test "a context made by clone lasts until the last close" {
	exec {first}<>"$GPUFS/gpu0/clone"
	read -r name <&"$first"
	assert_value "../$name/status" state ok
	exec {second}<&"$first" {first}<&-
	assert [ -d "../$name" ]
	exec {second}<&-
	eventually test ! -e "../$name"
}

@test "each opening of clone is a context of its own" {
	assert_not_equal "$(<"$GPUFS/gpu0/clone")" "$(<"$GPUFS/gpu0/clone")"
}

@test "status is one snapshot for each opening" {
	exec {old}<status
	truncate -s 4096 buffer/x
	run cat <&"$old"
	exec {old}<&-
	assert_line 'memory 0'
	assert_value status memory 4096
}

@test "find lists the files of the design" {
	fill_context
	run find . -mindepth 1 -printf '%P %y\n'
	for file in ctl status error ring buffer/x shader/double pipeline/double/status \
		queue/0/{ctl,status} cmdpool/p/{ctl,status} cmdpool/p/a/{ctl,status,commands,wait} \
		descpool/d/{ctl,status} descpool/d/s/{ctl,status}; do
		assert_line "$file f"
	done
	assert_line 'image d'
}

@test "grep -r reads everything, ends, and changes nothing" {
	fill_context
	run timeout 120 grep -rl '^state initial' .
	assert_success
	assert_output ./cmdpool/p/a/status
	assert_equal "$(numbers buffer/x)" '2 4 6'
}

@test "rm -r removes a full context without a word" {
	fill_context
	cd /
	run rm -r "$CONTEXT"
	assert_success
	assert_output ''
	assert [ ! -e "$CONTEXT" ]
}

@test "a buffer keeps every byte of an odd size" {
	head -c 5000003 /dev/urandom >"$BATS_TEST_TMPDIR/in"
	cp "$BATS_TEST_TMPDIR/in" buffer/x
	assert_equal "$(stat -c %s buffer/x)" 5000003
	cmp buffer/x "$BATS_TEST_TMPDIR/in"
	cp -p buffer/x buffer/y
	cmp buffer/y "$BATS_TEST_TMPDIR/in"
}

@test "dd, truncate and append do to a buffer what they do to any file" {
	mkdir cmdpool/p cmdpool/p/a
	for file in buffer/x "$BATS_TEST_TMPDIR/x"; do
		seq 1000 >"$file"
		printf middle | dd of="$file" bs=1 seek=100 conv=notrunc status=none
		truncate -s 2000 "$file"
		# This moves it to the device, so that the rest changes it there.
		[[ $file != buffer/x ]] || send cmdpool/p/a/ctl begin 'fill x 0' end
		truncate -s 1000 "$file"
		truncate -s 1500 "$file"
		printf far | dd of="$file" bs=1 seek=200000 conv=notrunc status=none
		echo end >>"$file"
	done
	cmp buffer/x "$BATS_TEST_TMPDIR/x"
}

@test "mv renames a buffer, and replaces another" {
	echo one >buffer/a
	echo two >buffer/b
	mv buffer/a buffer/b
	assert_equal "$(ls buffer) $(<buffer/b)" 'b one'
}

@test "a buffer that is removed while open can still be read" {
	echo kept >buffer/x
	exec {fd}<buffer/x
	rm buffer/x
	assert_equal "$(ls buffer)" ''
	assert_equal "$(cat <&"$fd")" kept
	exec {fd}<&-
	eventually has_value status memory 0
}

@test "sed -i changes a shader" {
	shader double
	words 1 2 >buffer/x
	sed -i 's/\*= 2/*= 5/' shader/double
	send ctl 'run double x groups=2'
	assert_equal "$(numbers buffer/x)" '5 10'
	assert_equal "$(ls shader) $(ls pipeline)" 'double double'
}

@test "a line may arrive in pieces" {
	mkdir cmdpool/p
	{
		printf al
		printf 'loc on'
		assert [ ! -e cmdpool/p/on ]
		printf 'e\nalloc t'
		assert [ -d cmdpool/p/one ]
		echo wo
	} >cmdpool/p/ctl
	assert [ -d cmdpool/p/two ]
	assert_value cmdpool/p/status buffers 2
}

@test "the last line needs no newline, and has run when the next command starts" {
	mkdir cmdpool/p
	for i in {1..20}; do
		printf 'alloc b%s' "$i" >cmdpool/p/ctl
		assert [ -d "cmdpool/p/b$i" ]
	done
}

@test "a ctl file reads as its messages" {
	mkdir cmdpool/p
	run cat cmdpool/p/ctl
	assert_line 'reset [release]'
}

@test "a read of wait blocks while pending, and a signal ends it" {
	mkdir cmdpool/p cmdpool/p/a
	hold p/a
	cat cmdpool/p/a/wait 3>&- &
	patient=$!
	run timeout 0.3 cat cmdpool/p/a/wait
	assert_failure 124
	assert_value cmdpool/p/a/status state pending
	refute is_gone "$patient"
	let_go
	wait "$patient"
	assert_value cmdpool/p/a/status state executable
}

@test "a signal ends the wait for a run, and other files answer meanwhile" {
	prepare_hold
	bash -c "echo 'run hold gate groups=$HOLD_GROUPS' >ctl" 3>&- &
	writer=$!
	eventually has_value queue/0/status pending 1
	kill "$writer"
	run wait "$writer"
	eventually is_gone "$writer"
	let_go
	eventually has_value queue/0/status pending 0
	assert_value status state ok
}

@test "what cannot be made says what can" {
	run mkdir buffer/x
	assert_output --partial 'Operation not permitted'
	assert_error 'a buffer is a plain file'
	run touch cmdpool/p
	assert_failure
	assert_error 'make one with mkdir'
	run touch stray "$GPUFS/stray"
	assert_failure
	run send status hello
	assert_output --partial 'Permission denied'
}

@test "the ring's size cannot be changed" {
	run truncate -s 1 ring
	assert_output --partial 'Operation not permitted'
	run send ring hello
	assert_failure
}
