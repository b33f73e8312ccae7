# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev test [-p PASS]... [FILE...]
source "$(dirname "$0")/bats.bash"
source "$top/scripts/radv.bash"

# The files that are run again in each later pass.
core=(tests/{files,messages,signals,closes,pools,shaders,vulkan,faults,limits,text,images,feeds,replay}.bats)
# Those that have threads in the program or the worker, for the threads pass.
threaded=(tests/{process,queues,stress,vulkan}.bats)
passes=()
while [[ ${1-} == -p ]]; do
	passes+=("$2")
	shift 2
done
if ((${#passes[@]} == 0)); then
	passes=(plain)
	(($#)) || passes+=(copy validation sanitizers threads)
fi

need build test programs system
borrow promtool promtool prometheus
unpack_radv "$top/build/radv"
unpack_conda "$top/build/lavapipe" "$LAVAPIPE_PACKAGE"

# run_pass NAME FILE...
run_pass() {
	local name=release tags='' sanitized=(-Db_lundef=false -Db_lto=false)
	echo "# pass: $1"
	case $1 in
	plain) ;;
	copy) local -x TEST_OPTIONS=sharing=copy ;;
	validation) local -x TEST_LAYER=VK_LAYER_KHRONOS_validation ;;
	sanitizers)
		name=sanitizers
		# LeakSanitizer forks, and traces its own process.
		local -x TEST_OPTIONS=without=seccomp,without=landlock,without=undumpable
		tags='!unsanitized'
		local -x UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
		local -x LSAN_OPTIONS=suppressions=$top/tests/leaks.supp:print_suppressions=0
		;;
	threads)
		name=threads
		# It reads the worker's own symbols, to match them with the suppressions.
		local -x TEST_OPTIONS=without=seccomp,without=landlock,without=undumpable
		tags='!unsanitized,!long'
		local -x TSAN_OPTIONS=halt_on_error=1:suppressions=$top/tests/races.supp
		;;
	*) die "there is no pass '$1'; there are: plain copy validation sanitizers threads" ;;
	esac
	case $name in
	release) build release ;;
	sanitizers) build sanitizers "${sanitized[@]}" -Db_sanitize=address,undefined -Doptimization=1 ;;
	threads) build threads "${sanitized[@]}" -Db_sanitize=thread -Doptimization=0 ;;
	esac
	run_bats "$name" ${tags:+--filter-tags "$tags"} "${@:2}"
}

for pass in "${passes[@]}"; do
	if (($#)); then
		run_pass "$pass" "$@"
	elif [[ $pass == plain ]]; then
		run_pass "$pass" tests/*.bats
	elif [[ $pass == threads ]]; then
		run_pass "$pass" "${threaded[@]}"
	else
		run_pass "$pass" "${core[@]}"
	fi
done

summarize
