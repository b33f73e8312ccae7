# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev build
source "$(dirname "$0")/common.sh"
build release
echo "installed in $top/build/release/root"
