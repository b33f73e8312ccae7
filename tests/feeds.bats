#!/usr/bin/env bats
# The files events and trace.
load helpers
load text/helpers

# expect FD LINE...: these come next.
expect() {
	local line wanted
	for wanted in "${@:2}"; do
		read -r -t 60 -u "$1" line
		assert_equal "$line" "$wanted"
	done
}

@test "events tells of the shell's pools and submissions" {
	exec {events}<events
	mkdir 'cmdpool/my pool' descpool/d
	send 'cmdpool/my pool/ctl' 'alloc a'
	send 'cmdpool/my pool/a/ctl' begin end
	send queue/0/ctl 'submit "my pool/a"'
	expect "$events" 'made "cmdpool/my pool"' 'made descpool/d' \
		'submit queue/0 1 "cmdpool/my pool/a"' 'done queue/0 1'
	send 'cmdpool/my pool/ctl' reset
	rmdir 'cmdpool/my pool'
	send ctl kill
	expect "$events" 'reset "cmdpool/my pool"' 'destroyed "cmdpool/my pool"' \
		'lost the context was killed'
	assert_equal "$(cat <&"$events")" ''
	assert_equal "$(<events)" 'lost the context was killed'
}

@test "events tells of a program's pools while it sleeps, and ends with it" {
	start_program "$SUBJECT" - pools - sums
	exec {events}<"$ITS/events"
	go_on
	read -r -t 60 -u "$events" _ descriptors
	read -r -t 60 -u "$events" _ commands
	assert_regex "$descriptors $commands" '^descpool/[0-9]+ cmdpool/[0-9]+$'
	expect "$events" "spilled $descriptors" "reset $descriptors" "reset $commands" \
		"destroyed $commands"
	go_on
	run cat <&"$events"
	assert_equal "$(grep -c '^submit queue/0 ' <<<"$output")" 6
	assert_equal "${lines[-1]}" 'done queue/0 6'
}

@test "events can be polled, and read without blocking" {
	python3 - <<-'END'
		import os, select, threading
		fd = os.open("events", os.O_RDONLY | os.O_NONBLOCK)
		for number, kind in enumerate((select.poll, select.epoll)):
		    waiter = kind()
		    waiter.register(fd, select.POLLIN)
		    assert waiter.poll(0) == []
		    try:
		        assert not os.read(fd, 100) and False
		    except BlockingIOError:
		        pass
		    threading.Timer(0.1, os.mkdir, [f"cmdpool/p{number}"]).start()
		    assert waiter.poll() == [(fd, select.POLLIN)]
		    assert os.read(fd, 100) == b"made cmdpool/p%d\n" % number
		with open("ctl", "w") as ctl:
		    ctl.write("kill\n")
		assert waiter.poll()[0][1] & select.POLLHUP
	END
}

@test "a signal ends a read that waits, and so does the context's end" {
	cat events 3>&- &
	started $!
	eventually is_in_call $!
	kill $!
	eventually is_gone $!
	cat trace 3>&- &
	started $!
	eventually is_in_call $!
	leave_context
	wait $!
}

@test "trace has a program's calls up to its last, for each reader" {
	start_program "$SUBJECT" - sums pools die
	exec {first}<"$ITS/trace" {second}<"$ITS/trace"
	go_on
	cat <&"$first" >"$T/first"
	diff "$T/first" <(cat <&"$second")
	run cat "$T/first"
	assert_line --regexp '^vkCreateBuffer pCreateInfo=\{flags=0 size=256 .* pBuffer=buffer/[0-9]+$'
	assert_line --regexp '^vkCmdDispatch commandBuffer=cmdpool/[0-9]+/[0-9]+ groupCountX=1 '
	assert_line --regexp '^vkGetBufferMemoryRequirements2 .* # .*size=256 '
	assert_regex "${lines[-1]}" '^vkDestroyCommandPool '
	refute_output --partial GPUFS
}

@test "a reader that reads nothing does not hold the program up, and is told what it lost" {
	start_program "$SUBJECT" - flood
	exec {trace}<"$ITS/trace"
	go_on
	wait "$PROGRAM"
	cat <&"$trace" >"$T/trace"
	kept=$(grep -c '^vkCmdSetLineWidth commandBuffer=.* lineWidth=1$' "$T/trace")
	dropped=$(value "$T/trace" dropped)
	# A barrier, the end of the recording, the submission, the wait for it, and the freeing.
	((kept > 1000))
	assert_equal $((kept + dropped)) $((100000 + 5))
}

@test "a name cannot forge a line, or steer a terminal" {
	exec {trace}<trace
	mkdir cmdpool/p
	send ctl 'vkNameObjectGPUFS object=1 pName="a\x0adone queue/0 9\x1b[2J"' kill
	run tail -1 <&"$trace"
	assert_output 'vkNameObjectGPUFS object=1 pName="a\x0adone queue/0 9\x1b[2J"'
}

@test "a copy of a context's directory comes to an end" {
	words 5 >buffer/x
	timeout 60 cp -r . "$T/copy"
	assert_equal "$(numbers "$T/copy/buffer/x")" 5
}

@test "a context's feeds have a limited number of readers" {
	for _ in {1..32}; do
		exec {last}<events
	done
	run cat trace
	assert_output --partial 'Too many open files'
	mkdir cmdpool/p
	expect "$last" 'made cmdpool/p'
}
