#!/bin/bash
# Prints the product of two matrices. Each is a text file, with a row on each line.
# shellcheck source-path=SCRIPTDIR
source "$(dirname "$0")/context.sh"
(($# == 2)) || usage LEFT RIGHT
open_context

# load FILE BUFFER: stores it as floats, and prints how many rows and columns it has.
load() {
	perl -e 'open my $out, ">", shift or die "$!\n";
		while (<STDIN>) {
			my @row = split or next;
			/^[-+]?\.?\d/ or die "line $.: $_ is no number\n" for @row;
			@row == ($columns //= @row) or die "line $.: the rows differ in length\n";
			print $out pack "f*", @row;
			$rows++;
		}
		$rows or die "a matrix is empty\n";
		print "$rows $columns"' "$gpu/buffer/$2" <"$1"
}

left=$(load "$1" left)
right=$(load "$2" right)
read -r rows inner also_inner columns <<<"$left $right"
if ((inner != also_inner)); then
	echo "$0: $1 has $inner columns, and $2 has $also_inner rows" >&2
	exit 1
fi

add_shaders matrix.comp
truncate -s $((4 * rows * columns)) "$gpu/buffer/product"
groups=$(((columns + 15) / 16)),$(((rows + 15) / 16))
echo "run matrix.comp left right product groups=$groups push=$rows,$inner,$columns" >"$gpu/ctl"
od -An -v -tf4 -w$((4 * columns)) "$gpu/buffer/product" | tr -s ' ' | cut -c2-
