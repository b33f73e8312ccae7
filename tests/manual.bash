# shellcheck shell=bash
# Takes the examples out of the documents, for tests to run.

# readme_job: the commands of the README's transcript.
readme_job() {
	sed -n 's/^\$ //p' "$TOP/README.md"
}

# examples_of PAGE: the code under EXAMPLES, as a reader sees it.
examples_of() {
	sed -n '/^# EXAMPLES/,/^# [A-Z]*$/p' "$TOP/man/$1.scd" |
		awk '/^```/ { code = !code; next } code' | sed 's/\\\\/\\/g'
}
