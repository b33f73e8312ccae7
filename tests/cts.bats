#!/usr/bin/env bats
# The runner of the conformance suite, on a script that talks like deqp-vk.
load helpers

cts() {
	run python3 -B "$TOP/tests/cts/main.py" "$TOP/tests/cts/fake-deqp" \
		--driver "$LAVAPIPE" --folder "$BATS_TEST_TMPDIR" "$@"
}

@test "a crash, a hang and 'not supported' are misses, and the run goes on" {
	cts --timeout 10 bad
	assert_failure
	assert_line --partial 'NEW bad.crashes: Crash'
	assert_line --partial 'NEW bad.hangs: Timeout'
	assert_line 'NEW bad.lacks: NotSupported: no such extension'
	assert_line --regexp '^bad +5 +4 +1$'
}

@test "a known difference counts as a miss, and does not fail the run" {
	cts dynamic_rendering good.c
	assert_success
	assert_line --partial 'known dynamic_rendering.basic.fails: Fail: lavapipe 22.3'
	assert_line --partial '50.00% of the cases'
}

@test "a sample reaches every subgroup, and a larger one runs only what is new" {
	cts good:3
	assert_equal "$(cut -d. -f3 "$BATS_TEST_TMPDIR"/*/ran | xargs)" 'a b c a b c'
	cts good:10
	assert_line --regexp '^good +10 +10 +10$'
	assert_equal "$(wc -l "$BATS_TEST_TMPDIR"/*/ran | cut -d' ' -f1)" 20
}

@test "a group that the suite lacks is named" {
	cts good.d
	assert_failure
	assert_line --partial 'good.d: no such group'
}
