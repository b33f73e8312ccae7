# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev plot <OUTPUT-OF-BENCH >PICTURE.svg
source "$(dirname "$0")/common.sh"
need plot
table=$(mktemp)
trap 'rm -f "$table"' EXIT

# For each row that was timed: its name, the ratio, its range, and the target.
awk '/^[a-z0-9-]+: / { name = substr($1, 1, length($1) - 1) }
	$1 == "gpufs" && $5 ~ /^[0-9.]+-[0-9.]+$/ {
		split($5, range, "-")
		print name, $4, range[1], range[2], $NF ~ /^m(et|issed)$/ ? $(NF - 1) : "NaN"
	}' >"$table"
[[ -s $table ]] || die "no timed row on standard input; give it the output of ./dev bench"

gnuplot <<-EOF
	rows = $(wc -l <"$table")
	set terminal svg size 720, 110 + 22 * rows font 'sans,13' background 'white'
	set logscale x
	set xtics (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20)
	set xrange [0.02:30]
	set yrange [rows - 0.5:-0.5]
	set xlabel 'time through gpufs over time directly'
	set grid xtics ytics
	set key above
	set arrow from 1, graph 0 to 1, graph 1 nohead
	plot '$table' using 2:0:3:4:ytic(1) with xerrorbars pt 7 ps 0.6 lc '#1f5fa8' \
		title 'median and range', '' using 5:0 with points pt 2 lc '#c0392b' title 'target'
EOF
