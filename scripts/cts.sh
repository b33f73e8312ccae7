# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev cts DEQP-VK [OPTION...] [GROUP[:SIZE]...]
source "$(dirname "$0")/common.sh"
need test
build release
PATH=$top/build/release/root/bin:$PATH exec python3 -B "$top/tests/cts/main.py" "$@"
