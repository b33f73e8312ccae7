# shellcheck shell=bash
# The stand-in driver as one of the GPUs in tests/vulkan/standin/profile.c. standin.h has its variables.

# with_standin PROFILE COMMAND...: for `direct` or `start_daemon`.
with_standin() {
	TEST_DRIVER=$BUILD/tests/vulkan/standin.json STANDIN=$1 "${@:2}"
}

# standin_direct PROFILE COMMAND...: the program's own reads of uncached memory are its business.
standin_direct() {
	STANDIN_READS=allow with_standin "$1" direct "${@:2}"
}

# standin_mount PROFILE DIR [OPTION...]: as start_daemon. Its workers log to DIR.standin, and
# stop_daemon fails if one has read uncached memory, unless STANDIN_READS=allow.
standin_mount() {
	STANDIN_LOG=$2.standin LD_PRELOAD=$BUILD/tests/vulkan/libstandin.so \
		with_standin "$1" start_daemon "${@:2}"
}
