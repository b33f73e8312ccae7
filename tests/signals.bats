#!/usr/bin/env bats
# Signals and stops meet a request, and it takes effect at most once.
load helpers

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	enter_context
	shader count double
	words 0 0 0 >buffer/gate
	words 1 2 3 >buffer/x
	RUN="run count gate groups=$HOLD_GROUPS"
	echo "$RUN" >"$BATS_TEST_TMPDIR/line"
	WORKER=$(value status worker)
}

teardown() {
	kill -CONT "$WORKER" || true
	end_programs
	leave_context
}

# start_python SCRIPT: `ticks` counts the signals that its handler `tick` has taken.
start_python() {
	start_program /usr/bin/python3 -uc "
import os, signal, threading
ticks = 0
def tick(*_):
    global ticks
    ticks += 1
    os.write(1, b'tick %d\n' % ticks)
$1"
}

await_run() {
	eventually has_value queue/0/status pending 1
}

# assert_runs N: lets the runs finish.
assert_runs() {
	let_go
	wait "$PROGRAM" || fail "it said: $(<"$SAID")"
	send ctl 'wait 0'
	assert_equal "$(numbers buffer/gate)" "1 $1 $(($1 * HOLD_GROUPS))"
}

is_stopped() {
	[[ $(ps -o stat= -p "$1") == T* ]]
}

stop_worker() {
	kill -STOP "$WORKER"
	eventually is_stopped "$WORKER"
}

# stop_and_continue PID: each stop lasts longer than the daemon's grace period.
stop_and_continue() {
	for _ in 1 2 3; do
		kill -STOP "$1"
		sleep 0.2
		kill -CONT "$1"
	done
}

@test "a writer that is stopped and continued runs its message once, and sees no error" {
	start_program bash -c "echo $RUN >ctl"
	await_run
	stop_and_continue "$PROGRAM"
	assert_runs 1
}

@test "Ctrl-Z stops a writer at once, and its message runs once" {
	# The kernel ignores SIGTSTP in a process group that has no parent in its session.
	start_python "
os.setpgid(0, 0)
os.dup2(os.open('ctl', os.O_WRONLY), 1)
os.execvp('cat', ['cat', '$BATS_TEST_TMPDIR/line'])"
	await_run
	for _ in 1 2; do
		eventually is_in_call "$PROGRAM"
		kill -TSTP "$PROGRAM"
		eventually is_stopped "$PROGRAM"
		kill -CONT "$PROGRAM"
	done
	assert_runs 1
}

@test "a timer's handler runs while a script waits, and each line runs once" {
	start_python "
signal.signal(signal.SIGALRM, tick)
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
script = b'run double x groups=3\n$RUN\nrun double x groups=3\n'
assert os.write(os.open('ctl', os.O_WRONLY), script) == len(script)
signal.setitimer(signal.ITIMER_REAL, 0)"
	await_run
	ticks=$(wc -l <"$SAID")
	await_words "^tick $((ticks + 3))$"
	assert_runs 1
	assert_equal "$(numbers buffer/x)" '4 8 12'
}

@test "a write that is tried again after its message has ended gets that message's result" {
	start_python "
def await_the_end(*_):
    print('interrupted')
    while 'nonsense' not in open('error').read():
        pass
signal.signal(signal.SIGUSR1, await_the_end)
ctl = os.open('ctl', os.O_WRONLY)
try:
    os.write(ctl, b'$RUN\nnonsense\n')
except OSError as error:
    print(error.strerror)
os.write(ctl, b'$RUN\n')"
	await_run
	kill -USR1 "$PROGRAM"
	await_words interrupted
	assert_runs 2
	await_words 'Invalid argument'
}

@test "writers that share a descriptor each run their own message once" {
	start_python "
signal.signal(signal.SIGALRM, tick)
ctl = os.open('ctl', os.O_WRONLY)
child = os.fork()
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
os.write(ctl, b'$RUN\n' if child else b'$RUN # the child\n')
signal.setitimer(signal.ITIMER_REAL, 0)
assert not child or os.wait()[1] == 0"
	await_run
	await_words '^tick 4$'
	assert_runs 2
}

@test "the same message after an interrupted echo is a new message" {
	start_program bash -c "trap : USR1; exec 3>ctl; echo $RUN >&3; echo failed; echo $RUN >&3"
	await_run
	kill -USR1 "$PROGRAM"
	await_words failed
	let_go
	wait "$PROGRAM"
	assert_equal "$(numbers buffer/gate | cut -d' ' -f2)" 2
}

@test "a run stops when its writer is killed, and the buffers stay" {
	start_program bash -c "echo $RUN,65535 >ctl"
	await_run
	kill "$PROGRAM"
	eventually is_gone "$PROGRAM"
	assert_error 'run: its writer has gone, so it is stopped part way'
	let_go
	send ctl 'run double x groups=3'
	assert_equal "$(numbers buffer/x)" '2 4 6'
	assert_value status state ok
}

@test "a run stops at Ctrl-C in a program that handles it" {
	start_python "
signal.signal(signal.SIGINT, signal.default_int_handler)
ctl = os.open('ctl', os.O_WRONLY)
try:
    os.write(ctl, b'$RUN,65535\nrun double x groups=1\n')
except KeyboardInterrupt:
    print('prompt')
os.write(ctl, b'run double x groups=3\n')"
	await_run
	kill -INT "$PROGRAM"
	await_words prompt
	eventually grep -q 'stopped part way' error
	let_go
	wait "$PROGRAM"
	assert_equal "$(numbers buffer/x)" '2 4 6'
}

@test "a large run covers each of its groups once" {
	cat >shader/visit <<-EOF
		#version 450
		layout(binding = 0) buffer Visits { uint visits[]; };
		layout(push_constant) uniform Size { uint width, height; };
		void main() {
			uint i = (gl_GlobalInvocationID.z * height + gl_WorkGroupID.y) * width + gl_WorkGroupID.x;
			atomicAdd(visits[i], i + 1);
		}
	EOF
	sed 's/\* width/* gl_NumWorkGroups.x/' shader/visit >shader/sized
	for groups in 65535,1,1 1,50000,1 5000,13,2 301,7,41 3,5,9001; do
		count=$((${groups//,/*}))
		for name in visit sized; do
			truncate -s $((4 * count + 4)) "buffer/$name$groups"
			send ctl "run $name $name$groups groups=$groups push=${groups%,*}"
			perl -e 'print pack "L*", 1 .. $ARGV[0], 0' "$count" | cmp - "buffer/$name$groups"
		done
	done
}

@test "a run that cannot be stopped says so" {
	sed 's/uvec3(0)/0 * gl_NumWorkGroups + gl_NumWorkGroups - 1/' shader/count >shader/sized
	start_program bash -c "echo ${RUN/count/sized} >ctl"
	await_run
	kill "$PROGRAM"
	eventually is_gone "$PROGRAM"
	assert_error 'run: its writer has gone, but it goes on, as its shader reads gl_NumWorkGroups'
	let_go
	send ctl 'wait 0'
	assert_equal "$(numbers buffer/gate | cut -d' ' -f3)" "$HOLD_GROUPS"
}

@test "timers and stops fail no request that has no reason to wait" {
	start_python "
signal.signal(signal.SIGALRM, tick)
signal.setitimer(signal.ITIMER_REAL, 0.01, 0.01)
log = os.open('buffer/log', os.O_WRONLY | os.O_CREAT | os.O_EXCL | os.O_APPEND)
def step(action, *arguments):
    os.kill($WORKER, signal.SIGSTOP)
    threading.Timer(0.25, os.kill, ($WORKER, signal.SIGCONT)).start()
    action(*arguments)
step(os.mkdir, 'cmdpool/p')
step(os.write, log, b'once')
step(os.rename, 'buffer/x', 'buffer/y')
step(os.listdir, 'buffer')
step(os.unlink, 'buffer/gate')
signal.setitimer(signal.ITIMER_REAL, 0)"
	stop_and_continue "$PROGRAM"
	wait "$PROGRAM" || fail "it said: $(grep -v ^tick "$SAID")"
	assert_equal "$(ls cmdpool) $(cat buffer/log) $(echo buffer/*)" 'p once buffer/log buffer/y'
}

@test "Ctrl-C ends the wait for a stopped worker, and the request then has no effect" {
	start_python "
signal.signal(signal.SIGINT, signal.default_int_handler)
x = os.open('buffer/x', os.O_WRONLY)
os.kill($WORKER, signal.SIGSTOP)
while 'T (stopped)' not in open('/proc/$WORKER/status').read():
    pass
for name, action in ('write', lambda: os.pwrite(x, bytes(50000), 0)), ('truncate', lambda: os.ftruncate(x, 4)):
    try:
        print(name)
        action()
    except KeyboardInterrupt:
        pass
print('prompt')
os.kill($WORKER, signal.SIGCONT)"
	for name in write truncate; do
		await_words $name
		eventually is_in_call "$PROGRAM"
		kill -INT "$PROGRAM"
	done
	await_words prompt
	wait "$PROGRAM"
	assert_equal "$(numbers buffer/x)" '1 2 3'
}

@test "a message that had not begun when its writer was killed never runs" {
	stop_worker
	start_program bash -c 'exec 3>ctl; echo opened; echo run double x groups=3 >&3'
	await_words opened
	eventually is_in_call "$PROGRAM"
	kill "$PROGRAM"
	eventually is_gone "$PROGRAM"
	kill -CONT "$WORKER"
	send ctl 'wait 0'
	assert_equal "$(numbers buffer/x)" '1 2 3'
}

# bats test_tags=unsanitized
@test "a program that is stopped while it starts gets its GPU" {
	spare_is_there() { pgrep -xP "$DAEMON" gpufs-spare; }
	spare=$(eventually spare_is_there)
	kill -STOP "$spare"
	start_program gpurun "$BUILD/tests/vulkan/tenant" work 1
	spare_is_taken() { grep -qx "worker $spare" "$GPUFS"/gpu0/ctx/*/status; }
	eventually spare_is_taken
	stop_and_continue "$PROGRAM"
	kill -CONT "$spare"
	wait "$PROGRAM" || fail "it said: $(<"$SAID")"
}
