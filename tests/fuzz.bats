#!/usr/bin/env bats
# A short, seeded run of each fuzz target.
load helpers

@test "no parser fails on 100,000 inputs" {
	for source in "$TOP"/tests/fuzz/*.c; do
		CORPUS=$(mktemp -d -p "$BATS_TEST_TMPDIR") \
			run "$TOP/dev" fuzz "$(basename "$source" .c)" -seed=1 -runs=100000
		assert_success
		assert_line --partial 'Done 100000 runs'
	done
}
