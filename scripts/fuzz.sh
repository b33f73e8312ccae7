# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev fuzz TARGET [LIBFUZZER OPTION...]
source "$(dirname "$0")/common.sh"
[[ -f $top/tests/fuzz/${1-}.c ]] ||
	die "usage: ./dev fuzz TARGET [-OPTION...]; there are: $(basename -s .c "$top"/tests/fuzz/*.c | xargs)"
need build fuzz
folder=$top/build/fuzz
flags=(-fsanitize=fuzzer-no-link -fno-sanitize-recover=all
	-DFUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
mkdir -p "$folder/corpus/$1"
[[ -f $folder/build.ninja ]] ||
	CC=clang CXX=clang++ quietly "$folder.log" meson setup -Db_sanitize=address,undefined \
		-Db_lundef=false -Db_lto=false -Doptimization=1 \
		-Dc_args="${flags[*]}" "$folder" "$top"
quietly "$folder.log" ninja -C "$folder" "tests/fuzz/$1"

# What it finds stays in the corpus for the next run, unless CORPUS names another.
corpora=("${CORPUS:-$folder/corpus/$1}")
[[ ! -d $top/tests/fuzz/seeds/$1 ]] || corpora+=("$top/tests/fuzz/seeds/$1")
exec "$folder/tests/fuzz/$1" -max_total_time=1200 -artifact_prefix="$folder/$1-" "${@:2}" \
	"${corpora[@]}"
