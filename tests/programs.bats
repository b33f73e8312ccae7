#!/usr/bin/env bats
# Real programs give the same results through gpufs as on lavapipe directly.
load helpers
load displays

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	no_display
}

teardown() {
	stop_display
}

# both COMMAND...: leaves its output in the files expected and found, which must be the same.
both() {
	direct "$@" >expected
	gpurun "$@" >found
	diff expected found
}

# look_of PICTURE: what holds for vkcube's picture at any angle. It fails if there is no cube.
look_of() {
	ppmhist -noheader -sort=frequency "$1" | awk '
		{ all += $5 }
		NR == 1 { background = $1 " " $2 " " $3 }
		$3 > $1 + 10 { blue += $5 }
		$1 > $3 + 10 { red += $5 }
		END {
			print "background", background
			print "cube", (blue > red ? "blue" : "red")
			exit !(NR > 100 && blue + red > all / 50)
		}'
}

# vkcube puts its window at 100,100.
screenshot_x() {
	xwd -root -silent | xwdtopnm -quiet | pamcut -left 100 -top 100 | pamdepth -quiet 255
}

# shows_cube SCREENSHOT NAME
shows_cube() {
	"$1" >"$2.ppm" && look_of "$2.ppm" >"$2.look"
}

# A second picture with a cube, and not the same one: frames keep coming.
cube_has_turned() {
	shows_cube "$1" later && ! cmp -s "$2.ppm" later.ppm
}

# watch_cubes PROGRAM SCREENSHOT: leaves direct.look and gpurun.look.
watch_cubes() {
	local way runner failed
	for way in direct gpurun; do
		"$way" sh -c "echo \$\$ >cube.pid; exec $1" 3>&- &
		runner=$! failed=0
		eventually shows_cube "$2" "$way" && eventually cube_has_turned "$2" "$way" ||
			failed=1
		kill "$(<cube.pid)"
		wait "$runner" || true
		((!failed))
		# Once more, to see it end by itself.
		"$way" sh -c "$1 --c 20"
	done
}

# section NAME FILE: one block of vulkaninfo's text, less sparse resources, which tests/sparse.bats has.
section() {
	sed -n "/^$1:/,/^\$/p" "$2" | grep -Ev 'sparse|Residency'
}

# video FILTERS: the checksums of five frames that go through the device. With
# VK_EXT_external_memory_host, ffmpeg 7.1 reuses a frame that the device has yet to read, so `loop`
# keeps them all.
video() {
	"${@:2}" ffmpeg -nostdin -v error -init_hw_device vulkan=vk:0 -filter_hw_device vk \
		-f lavfi -i testsrc2=size=160x120 -frames:v 5 \
		-vf "format=yuv420p,loop=1:5,hwupload,$1,format=yuv420p" -f framemd5 -
}

checksums() {
	awk '!/^#/ { print $NF }' "$1"
}

# filter_video FILTERS: five different checksums, so no frame came out blank or stale.
filter_video() {
	video "$1" direct >expected
	video "$1" gpurun >found
	diff expected found
	assert_equal "$(checksums found | sort -u | wc -l)" 5
}

@test "vulkaninfo shows the driver's device under gpufs's name" {
	direct vulkaninfo >expected
	gpurun vulkaninfo >found
	name=$(sed -n 's/^\tdeviceName *= //p' expected)
	assert_equal "$(sed -n 's/^\tdeviceName *= //p' found)" "gpufs ($name)"
	for block in VkPhysicalDeviceLimits VkPhysicalDeviceFeatures; do
		assert [ "$(section "$block" expected | wc -l)" -gt 40 ]
		diff <(section "$block" expected) <(section "$block" found)
	done
}

@test "vulkaninfo lists at least 90% of the driver's device extensions" {
	for way in direct gpurun; do
		"$way" vulkaninfo >info
		section 'Device Extensions' info | awk '/revision/ { print $1 }' | sort >"$way"
	done
	offered=$(wc -l <direct)
	assert [ "$offered" -gt 0 ]
	assert [ $((100 * $(comm -12 direct gpurun | wc -l))) -ge $((90 * offered)) ]
}

@test "vkcube draws the same cube under Xvfb" {
	start_xvfb 600x600x24
	watch_cubes vkcube screenshot_x
	diff direct.look gpurun.look
}

@test "vkcube draws the same cube under weston" {
	start_weston 500
	# Later versions have one program for every window system.
	watch_cubes "$(command -v vkcube-wayland || echo vkcube --wsi wayland)" "$SCREENSHOT"
	# The background depends on which surface format comes first, which is a driver's choice.
	diff <(grep cube direct.look) <(grep cube gpurun.look)
}

@test "glmark2 validates the same scenes on Zink" {
	start_xvfb 600x600x24
	export MESA_LOADER_DRIVER_OVERRIDE=zink GALLIUM_DRIVER=zink LIBGL_ALWAYS_SOFTWARE=1
	direct glmark2 --validate --off-screen >expected
	gpurun glmark2 --validate --off-screen >found
	grep 'GL_RENDERER:.*zink.*gpufs (' found
	diff <(grep Validation: expected) <(grep Validation: found)
	assert [ "$(grep -c 'Validation: Success' found)" -ge 27 ]
}

@test "ffmpeg's scale_vulkan gives the same checksums" {
	filter_video scale_vulkan=w=96:h=64,hwdownload
}

@test "ffmpeg's gblur_vulkan gives the same checksums" {
	filter_video gblur_vulkan=sigma=2,hwdownload
}

# ffmpeg 7.1 gives blank frames on a device that lacks VK_EXT_external_memory_host.
@test "ffmpeg's hwdownload gives the same frames" {
	filter_video hwdownload
}

@test "VkFFT gives the same spectrum" {
	ninja -C "$BUILD" tests/vulkan/fft
	both "$BUILD/tests/vulkan/fft"
	assert_equal "$(wc -l <found)" 1024
}
