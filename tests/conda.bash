# shellcheck shell=bash source-path=SCRIPTDIR
# Programs that Debian lacks. Some are large, so each is fetched only when its tests are run.
source "$TOP/scripts/download.bash"

# need_conda NAME PACKAGE: has it in build/NAME, or skips.
need_conda() {
	unpack_conda "$TOP/build/$1" "$2" 3>&-
	[[ -e $TOP/build/$1.done ]] || skip "$2 is missing; it comes from conda-forge, with micromamba"
}
