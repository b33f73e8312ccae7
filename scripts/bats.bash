# shellcheck shell=bash source-path=SCRIPTDIR
# Runs Bats files and counts their results, for the commands of ./dev that test.
source "$(dirname "${BASH_SOURCE[0]}")/common.sh"

cd "$top" || exit
results=$(mktemp)
trap 'rm -f "$results"' EXIT
export BATS_TEST_TIMEOUT=${BATS_TEST_TIMEOUT:-900}
unset GPUFS VK_DRIVER_FILES VK_ICD_FILENAMES VK_INSTANCE_LAYERS VKFS_STRICT

# run_bats BUILD-NAME BATS-ARGUMENT...
run_bats() {
	BUILD=$top/build/$1 bats --tap --print-output-on-failure "${@:2}" | tee -a "$results" ||
		grep -q '^not ok' "$results" || echo "not ok: bats itself failed" | tee -a "$results"
}

# Fails unless all that run_bats ran has passed.
summarize() {
	local skipped passed failed
	skipped=$(grep -c '^ok .* # skip' "$results" || true)
	passed=$(($(grep -c '^ok ' "$results" || true) - skipped))
	failed=$(grep -c '^not ok' "$results" || true)
	grep '^not ok' "$results" || true
	if [[ ${CI-} == true ]] && ((skipped)); then
		echo "A skip fails under CI:"
		grep '^ok .* # skip' "$results"
		failed=$((failed + skipped)) skipped=0
	fi
	echo "$passed passed, $failed failed$( ((skipped == 0)) || echo ", $skipped skipped")"
	((failed == 0 && passed > 0))
}
