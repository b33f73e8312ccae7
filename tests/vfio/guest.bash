# shellcheck shell=bash
# For the Bats files that need ./dev vm. A boot is slow, so a file's setup_file runs all its steps
# in one, and each test then looks at what its step left.
bats_require_minimum_version 1.5.0
bats_load_library bats-support
bats_load_library bats-assert

top=$(cd "$(dirname "${BASH_SOURCE[0]}")/../.." && pwd)

why_no_guest() {
	if [[ -n ${GPUFS_VM_ROOT-} ]]; then
		echo 'this is the guest already'
	elif [[ $(uname -m) != x86_64 ]]; then
		echo 'the guest is x86-64'
	elif ! command -v apt-get >/dev/null; then
		echo 'the guest is made with apt'
	elif ((EUID != 0)) && ! sudo -n true 2>/dev/null; then
		echo 'the guest needs root, or sudo without a password'
	elif ((EUID == 0)) && ! unshare --mount true 2>/dev/null; then
		echo 'the guest needs a mount namespace'
	fi
}

# boot SCRIPT [OPTION...]: runs that function of steps.sh in a guest with these options.
boot() {
	[[ -z $(why_no_guest) ]] || return 0
	"$top/dev" vm --timeout 3600 --log "$BATS_FILE_TMPDIR/$1.log" "${@:2}" \
		bash "$top/tests/vfio/steps.sh" "$1" 3>&- | tar -x -C "$BATS_FILE_TMPDIR"
}

setup() {
	local why
	why=$(why_no_guest)
	[[ -z $why ]] || skip "$why"
}

replay() {
	cat "$BATS_FILE_TMPDIR/$1.output"
	return "$(<"$BATS_FILE_TMPDIR/$1.status")"
}

# step NAME: sets $output, $lines and $status as `run` would have for that step.
step() {
	assert [ -f "$BATS_FILE_TMPDIR/$1.status" ]
	run replay "$1"
}

# refused NAME PATTERN: the step failed with this one line.
refused() {
	step "$1"
	assert_failure 1
	# shellcheck disable=SC2154 # set by run
	assert_equal "${#lines[@]}" 1
	assert_output --regexp "^$2\$"
}
