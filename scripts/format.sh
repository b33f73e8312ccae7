# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev format
source "$(dirname "$0")/common.sh"
need lint
cd "$top" || exit
git ls-files -z --cached --others --exclude-standard '*.[ch]' | xargs -0 clang-format -i
