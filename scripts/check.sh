# shellcheck shell=bash source-path=SCRIPTDIR
# ./dev check: the quick test, for every change. It has a build of its own, without optimisation.
source "$(dirname "$0")/bats.bash"

# The slowest first, so that the cores finish together.
files=(tests/{messages,pools,text,vulkan,files,shaders}.bats)

need build check
[[ -r /dev/fuse && -w /dev/fuse ]] ||
	die "the tests mount gpufs, and you cannot open /dev/fuse; its mode is usually 666"
build check --buildtype=plain -Db_lto=false
run_bats check --filter-tags '!long' --jobs "$(nproc)" --no-parallelize-within-files "${files[@]}"
summarize
