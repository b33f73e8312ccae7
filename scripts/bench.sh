# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev bench [ROW...]
source "$(dirname "$0")/common.sh"
source "$top/scripts/radv.bash"
need bench
unpack_radv "$top/build/radv"
unpack_conda "$top/build/lavapipe" "$LAVAPIPE_PACKAGE"
unpack_conda "$top/build/llama" "$LLAMA_PACKAGE"
build release
exec python3 -B "$top/bench/main.py" --build "$top/build/release" "$@"
