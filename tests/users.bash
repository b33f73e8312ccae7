# shellcheck shell=bash
# For tests with several users on one shared mount. Their uids need no accounts.
# shellcheck disable=SC2034
ALICE=61001 BOB=61002

# prepare_users: other users may have no path to the checkout, so they get a copy of the build.
prepare_users() {
	((EUID == 0)) || skip 'only root can act as other users'
	OPEN=$(mktemp -d -t gpufs-test.XXXXXX)
	cp -r "$BUILD/root" "$BUILD/tests/vulkan/tenant" "$TOP/tests/data" "$OPEN"
	chmod -R a+rX "$OPEN"
	export OPEN GPUFS=$OPEN/gpu PATH=$OPEN/root/bin:$OPEN:$PATH
	export CONTEXTS=$GPUFS/gpu0/ctx
}

# share [OPTION...]: mounts, with the limits of $OPEN/limits.
share() {
	touch "$OPEN/limits"
	start_daemon "$GPUFS" -o "allow_other,limits=$OPEN/limits,cache=$OPEN/cache" "$@"
}

forget_users() {
	[[ ! ${OPEN-} ]] || rm -rf --one-file-system "$OPEN"
}

# as UID COMMAND...
as() {
	setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"
}

# sh_as UID SCRIPT
sh_as() {
	as "$1" bash -ec "$2"
}

# start_as UID COMMAND...: like start_program.
start_as() {
	start_program setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"
}

# job_as UID NAME: a context that has doubled 1 2 3 in buffer/x.
job_as() {
	words 1 2 3 | sh_as "$1" "mkdir $CONTEXTS/$2; cd $CONTEXTS/$2; cat >buffer/x
		cp $OPEN/data/double.comp shader/double; echo run double x groups=3 >ctl"
	assert_equal "$(numbers "$CONTEXTS/$2/buffer/x")" '2 4 6'
}
