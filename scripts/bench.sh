# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev bench [ROW...]
source "$(dirname "$0")/common.sh"
source "$top/scripts/radv.bash"
need bench
unpack_radv "$top/build/radv"
build release
exec python3 -B "$top/bench/main.py" --build "$top/build/release" "$@"
