# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev bench [ROW...]
source "$(dirname "$0")/common.sh"
need bench
build release
exec python3 -B "$top/bench/main.py" --build "$top/build/release" "$@"
