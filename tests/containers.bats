#!/usr/bin/env bats
# Programs in containers, with the mount and libvkfs as the CDI specification gives them.
# shellcheck disable=SC2016
load helpers
load machine

PODMAN='podman --storage-driver vfs --cgroup-manager cgroupfs --events-backend none --runtime runc'

# The image has a shell, a program and the Vulkan loader, and no driver.
make_image() {
	as_alice 'programs=$(type -P bash cat ls mkdir tenant truncate)
		ldd $programs | grep -o "/[^ :]*" | sort -u | tar -chf image.tar -T - 2>/dev/null
		mkdir image; tar -xf image.tar -C image; mkdir -p image/{dev,proc,opt,run}'
	as_alice "XDG_RUNTIME_DIR=/tmp/alice $PODMAN import --quiet image.tar localhost/tenant"
}

setup_file() {
	start_machine
	install_build
	inside 'install -d -o alice /tmp/alice; mkdir /run/gpufs
		install -D -m 644 /usr/local/share/gpufs/cdi.json /run/cdi/gpufs.json
		gpufs -o allow_other /run/gpufs'
	make_image
	ACCOUNT=$(inside 'id -u alice') FIRST=$(inside 'grep ^alice: /etc/subuid | cut -d: -f2')
	export ACCOUNT FIRST TREE=$MACHINE_ROOT/run/gpufs
}

teardown_file() {
	stop_machine
}

setup() {
	send "$TREE/ctl" 'limit user=alice memory=64M contexts=64'
}

teardown() {
	find "$TREE/gpu0/ctx" -mindepth 1 -maxdepth 1 -name '[a-z]*' -exec rmdir {} +
}

# in_bubblewrap SCRIPT [OPTIONS]: as alice, in namespaces of every kind.
in_bubblewrap() {
	local edits
	edits=$(python3 -c '
import json, sys
edits = json.load(sys.stdin)["devices"][0]["containerEdits"]
for variable in edits["env"]:
    print("--setenv", *variable.split("="), end=" ")
for mount in edits["mounts"]:
    flag = "--ro-bind" if "ro" in mount["options"] else "--bind"
    print(flag, mount["hostPath"], mount["containerPath"], end=" ")' <"$MACHINE_ROOT/run/cdi/gpufs.json")
	as_alice "bwrap --unshare-all --uid 0 --gid 0 --bind image / --proc /proc --dev /dev \
		$edits ${2-} bash -ec ${1@Q} </dev/null"
}

# in_podman UID SCRIPT: as alice, and as that user of the container.
in_podman() {
	as_alice "XDG_RUNTIME_DIR=/tmp/alice $PODMAN run --rm --network none \
		--user $1:$1 --device gpufs.local/gpu=all localhost/tenant bash -ec ${2@Q}"
}

@test "in bubblewrap a program runs, with no /dev/dri and no other driver" {
	run in_bubblewrap 'tenant work 3; echo $$ $UID; ls /dev/dri /usr/share/vulkan'
	assert_line right
	assert_line '2 0'
	assert_line --regexp '/dev/dri.*No such file'
	assert_line --regexp '/usr/share/vulkan.*No such file'
}

@test "in bubblewrap the user's limit holds, and a process can limit itself" {
	run in_bubblewrap 'tenant fill 8192'
	assert_line 'took 64 MiB, then -2'
	run in_bubblewrap 'echo limit process memory=16M >$GPUFS/ctl; tenant fill 8192; true'
	assert_line 'took 16 MiB, then -2'
}

@test "with no /proc, libvkfs says so" {
	run in_bubblewrap 'tenant work 1' '--tmpfs /proc'
	assert_failure
	assert_line --partial '/proc is not mounted'
}

@test "in bubblewrap the shell makes a context that is the user's" {
	in_bubblewrap 'cd $GPUFS/gpu0/ctx; mkdir job; truncate -s 8 job/buffer/x
		mkdir job/cmdpool/p job/cmdpool/p/a
		printf "begin\nfill x 7\nend" >job/cmdpool/p/a/ctl
		echo submit p/a >job/queue/0/ctl; cat job/cmdpool/p/a/wait'
	assert_equal "$(numbers "$TREE/gpu0/ctx/job/buffer/x")" '7 7'
	assert_value "$TREE/gpu0/ctx/job/status" uid "$ACCOUNT"
}

@test "podman gives the device to a rootless container, where the limit holds" {
	run in_podman 0 'tenant work 3; tenant fill 8192'
	assert_success
	assert_line right
	assert_line 'took 64 MiB, then -2'
}

@test "a container's other users count against the account, and keep their own files" {
	as_alice 'cd /run/gpufs/gpu0/ctx; mkdir hers; truncate -s 40M hers/buffer/x'
	run in_podman 33 'tenant fill 8192; cd $GPUFS/gpu0/ctx; mkdir its; ls hers'
	assert_line 'took 24 MiB, then -2'
	assert_line right
	assert_line --regexp 'hers.*Permission denied'
	assert_value "$TREE/gpu0/ctx/its/status" uid $((FIRST + 32))
	assert_value "$TREE/gpu0/ctx/its/status" account "$ACCOUNT"
	worker=$(value "$TREE/gpu0/ctx/its/status" worker)
	assert_equal "$(inside "ps -o uid= -p $worker" | xargs)" $((FIRST + 32))
	send "$TREE/ctl" 'limit user=alice contexts=2'
	run in_podman 34 'mkdir $GPUFS/gpu0/ctx/more || cat $GPUFS/error'
	assert_output --partial "user $ACCOUNT has reached the limit of 2 contexts"
}

# account_of UID
account_of() {
	inside "setpriv --reuid $1 --regid $1 --clear-groups mkdir /run/gpufs/gpu0/ctx/u$1"
	value "$TREE/gpu0/ctx/u$1/status" account
	rmdir "$TREE/gpu0/ctx/u$1"
}

@test "a new range counts at once, but not one of root's, nor a uid that has its own rule" {
	assert_equal "$(account_of 900000)" 900000
	printf '%s\n' 61001:900000:10 nonsense root:910000:10 no-such-user:920000:10 \
		>>"$MACHINE_ROOT/etc/subuid"
	send "$TREE/ctl" 'limit user=900005 memory=1M'
	for pair in 899999:899999 900000:61001 900009:61001 900010:900010 900005:900005 \
		910000:910000 920000:920000; do
		assert_equal "${pair%:*}:$(account_of "${pair%:*}")" "$pair"
	done
}

@test "subuid= names another file of ranges, which must be there" {
	run inside 'mkdir /mnt/own; echo alice:930000:1 >/tmp/ranges; cd /tmp
		gpufs -o allow_other,subuid=ranges /mnt/own
		setpriv --reuid 930000 --regid 930000 --clear-groups mkdir /mnt/own/gpu0/ctx/c
		cat /mnt/own/gpu0/ctx/c/status; umount /mnt/own'
	assert_line "account $ACCOUNT"
	run -1 inside 'gpufs -o allow_other,subuid=/tmp/none /mnt/own'
	assert_output 'gpufs: subuid=/tmp/none: No such file or directory'
}
