# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev lint
source "$(dirname "$0")/common.sh"
need lint test
build lint --werror --buildtype=debug -Db_lto=false
cd "$top" || exit

files() {
	git ls-files -z --cached --others --exclude-standard "$@"
}

files '*.[ch]' | xargs -0 clang-format --dry-run --Werror
files '*.[ch]' | xargs -0 python3 scripts/layout.py
files dev .ci/run tests/cts/fake-deqp system/mount.gpufs.in '*.sh' '*.bash' '*.bats' |
	xargs -0 shellcheck --external-sources
files '*.py' | xargs -0 flake8
mypy --strict --cache-dir=build/mypy wire/gen
mypy --strict --cache-dir=build/mypy bench
mypy --strict --cache-dir=build/mypy scripts/layout.py
mypy --strict --cache-dir=build/mypy tests/cts
files 'man/*.scd' | while IFS= read -r -d '' page; do scdoc <"$page" >/dev/null; done
files '*.c' | xargs -0 -n 4 -P "$(nproc)" clang-tidy --quiet -p build/lint 2>&1 |
	sed '/ warnings\? generated\.$/d'
echo 'lint: clean'
