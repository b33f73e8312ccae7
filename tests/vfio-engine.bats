#!/usr/bin/env bats
# The vfio engine's server and engine, on the guest's GPU. The C tests are in tests/vfio.
load vfio/guest

setup_file() {
	boot engine --no-mount
}

# passed STEP ROLE TEST...
passed() {
	local test
	step "$1"
	for test in "${@:3}"; do
		assert_line "ok $2 $test"
	done
}

both_passed() {
	passed owner owner "$@"
	passed stranger stranger "$@"
}

@test "a compute job gives the right numbers, for the owner and for another user" {
	both_passed compute short_pool
}

@test "commands and replies may be longer than a ring" {
	both_passed long_messages
}

@test "waiting threads hold up no other" {
	both_passed waits
}

@test "only what the device can decode is offered" {
	both_passed offers
}

@test "the owner maps the BAR, and another user gets a sealed copy" {
	both_passed sharing
}

@test "fresh memory is zero, and thousands of allocations fit" {
	both_passed fresh_is_zero many_allocations
}

@test "a mapping that outlives its context never shows another's memory" {
	passed lease owner mapping_outlives_context
}

@test "a Venus context that dies is lost, and no other" {
	both_passed bad_command host_crash
}

@test "a wrong request ends its own connection alone" {
	passed requests stranger unknown_request unknown_ring impossible_tail garbage_on_ring \
		freeing_the_rings mirror_past_the_end memory_of_no_device never_reading
}

@test "the server ends cleanly after all of that" {
	for name in lease owner stranger requests; do
		step $name
		assert_success
	done
}

@test "after kill -9 a new server works, and the old one's memory is wiped" {
	passed restart owner no_leftovers compute
	passed restart stranger compute
	passed restart-again owner fresh_is_zero compute
}
