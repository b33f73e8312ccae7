#!/usr/bin/env bats
# The examples give right results, and gputop shows what goes on.
load helpers
load text/helpers

E=$TOP/examples

@test "triangle.sh" {
	"$E/triangle.sh" "$T/out.png"
	assert_pixel "$T/out.png" 0 0 '51 51 51 255'
	# The three colours are equal at the centre of gravity.
	assert_regex "$(pixel "$T/out.png" 256 324)" '^8[456] 8[456] 8[456] 255$'
}

@test "filter.sh finds an edge, and nothing else" {
	pamcat -lr <(ppmmake black 20 9) <(ppmmake rgb:ff/66/00 17 9) | pnmtopng >"$T/in.png"
	"$E/filter.sh" "$T/in.png" "$T/out.png"
	pamcat -lr <(ppmmake black 19 9) <(ppmmake rgb:ff/66/00 2 9) <(ppmmake black 16 9) |
		cmp - <(pngtopam "$T/out.png")
	run "$E/filter.sh" "$E/filter.sh" "$T/out.png"
	assert_failure
	assert_output --partial 'it is no PNG'
}

@test "mandelbrot.sh paints a set of the known area" {
	"$E/mandelbrot.sh" "$T/out.png" 400x300
	black=$(pngtopam "$T/out.png" | ppmhist -noheader | awk '$1 + $2 + $3 == 0 { print $5 }')
	# It is 1.507, and a little more for the points that escape late. A pixel is 0.008 wide.
	thousandths=$((black * 64 / 1000))
	((thousandths > 1490 && thousandths < 1560))
}

@test "matrix.sh" {
	awk 'BEGIN { for (y = 0; y < 19; y++) { for (x = 0; x < 35; x++) printf "%d ", (x * y + x) % 7 - 3; print "" } }' >"$T/a"
	awk 'BEGIN { for (y = 0; y < 35; y++) { for (x = 0; x < 18; x++) printf "%s ", (x + 2 * y) % 5 / 2; print "" } }' >"$T/b"
	awk 'NR == FNR { for (x = 1; x <= NF; x++) b[FNR, x] = $x; next }
		{ for (x = 1; x <= 18; x++) {
			sum = 0
			for (k = 1; k <= NF; k++) sum += $k * b[k, x]
			printf "%s%s", sum, x < 18 ? " " : "\n"
		} }' "$T/b" "$T/a" | diff - <("$E/matrix.sh" "$T/a" "$T/b")
	run "$E/matrix.sh" "$T/a" "$T/a"
	assert_failure
	assert_output --partial 'has 35 columns'
}

@test "leak.sh finds the pool that leaks" {
	run gpurun "$E/leak.sh" "$BUILD/examples/leaky"
	assert_success
	assert_line -n 0 --regexp '^gpu0/ctx/[0-9]+/cmdpool/[0-9]+ keeps growing'
	assert_line -n 1 --partial 'vkCmdPipelineBarrier srcStageMask=VK_PIPELINE_STAGE_TRANSFER_BIT'
}

# row TEXT FIRST-WORD
row() {
	awk -v name="$2" '$1 == name { $1 = $1; print }' <<<"$1"
}

@test "gputop prints plain lines into a pipe" {
	truncate -s 3M buffer/x
	mkdir cmdpool/p descpool/d
	send cmdpool/p/ctl 'alloc a b c' reset
	send cmdpool/p/a/ctl begin end
	send descpool/d/ctl 'size sets=5'
	name=${CONTEXT##*/}
	run gputop -d 0.05 -c "$name"
	assert_success
	refute_output --partial $'\e'
	assert_regex "$(row "$output" "gpu0/$name")" "^gpu0/$name $(id -un) [0-9]+ 3.0M .* 0 0% mkdir$"
	assert_equal "$(row "$output" cmdpool/p)" 'cmdpool/p 3 0 1 0 0 1 0B'
	assert_equal "$(row "$output" descpool/d)" 'descpool/d 0 5 0 0'
	assert_regex "$(row "$output" gpu0)" '^gpu0 1 3.0M 0 .'
	run gputop -c nothing
	assert_failure
	assert_output 'gputop: there is no context nothing that you can see'
}

@test "gputop shows submissions and busy time" {
	gpurun "$BUILD/examples/leaky" 3>&- &
	started $!
	mkdir cmdpool/p
	send cmdpool/p/ctl 'alloc a'
	hold p/a
	shows_both() {
		gputop -d 0.2 | awk '$NF == "leaky" && $7 > 0 || $NF == "mkdir" && $8 + 0 > 90 { n++ } END { exit n != 2 }'
	}
	eventually shows_both
	let_go
	cat cmdpool/p/a/wait
}

@test "gputop on a terminal shows the pools of the chosen context" {
	mkdir "$CONTEXT-2" "$CONTEXT-2/cmdpool/第二" cmdpool/first
	screen() {
		tmux -S "$T/tmux" "$@"
	}
	shows() {
		screen capture-pane -p | grep -q "$1"
	}
	(cd / && screen -u -f /dev/null new-session -d -x 80 -y 24 "gputop; echo ended \$?; sleep 60" 3>&-)
	started "$(screen display-message -p '#{pid}')"
	eventually shows '^cmdpool/first  *0 '
	screen send-keys Down
	eventually shows '^cmdpool/第二  *0 '
	screen send-keys q
	eventually shows 'ended 0'
	rmdir "$CONTEXT-2"
}
