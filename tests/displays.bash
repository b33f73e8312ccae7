# shellcheck shell=bash
# A private X or Wayland display for one test. For setup and teardown:
no_display() {
	cd "$BATS_TEST_TMPDIR" || return
	unset DISPLAY WAYLAND_DISPLAY
	export XDG_RUNTIME_DIR=$BATS_TEST_TMPDIR
}

stop_display() {
	[[ ${server-} ]] || return 0
	kill "$server"
	wait "$server" || true
}

# start_xvfb WIDTHxHEIGHTxDEPTH [OPTION...]
start_xvfb() {
	Xvfb -displayfd 1 -screen 0 "$@" -noreset -nolisten tcp >display 2>xvfb.log 3>&- &
	server=$!
	eventually test -s display
	DISPLAY=:$(<display)
	export DISPLAY
}

# start_weston SIDE: a bare black square desktop. --debug allows screenshots, and those of the
# other renderer, pixman, are black wherever it had to convert a format.
start_weston() {
	export WAYLAND_DISPLAY=wayland-test SCREENSHOT=$TOP/tests/windows/screenshot.sh
	printf '%s\n' '[shell]' panel-position=none startup-animation=none close-animation=none \
		background-color=0xff000000 >weston.ini
	weston --config="$PWD/weston.ini" --backend=headless-backend.so --use-gl --debug \
		--width="$1" --height="$1" --socket="$WAYLAND_DISPLAY" &>weston.log 3>&- &
	server=$!
	eventually test -S "$WAYLAND_DISPLAY"
}
