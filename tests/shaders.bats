#!/usr/bin/env bats
# Files in shader/: GLSL, SPIR-V, and what is neither.
load helpers

setup_file() {
	mount_gpufs
}

teardown_file() {
	unmount_gpufs
}

setup() {
	enter_context
	words 1 2 3 >buffer/x
	DOUBLE=$TOP/tests/data/double.comp
	FILE=$BATS_TEST_TMPDIR/file
}

teardown() {
	leave_context
}

assert_doubles() {
	words 1 2 3 >buffer/x
	send ctl "run $1 x groups=3"
	assert_equal "$(numbers buffer/x)" '2 4 6'
}

# rejected TEXT: cp of $FILE fails, and leaves no shader.
rejected() {
	run cp "$FILE" shader/bad
	assert_failure
	assert_output --partial 'Invalid argument'
	assert_error "$1"
	assert_equal "$(ls shader)$(ls pipeline)" ''
}

spirv() {
	glslangValidator -V --quiet -o "$FILE" "$DOUBLE"
}

@test "GLSL is compiled when it is closed, and reads back as it was" {
	cat "$DOUBLE" >shader/s
	cmp shader/s "$DOUBLE"
	assert_doubles s
}

@test "GLSL may be written by several commands" {
	{
		head -3 "$DOUBLE"
		tail -n +4 "$DOUBLE"
	} >shader/s
	assert_doubles s
}

@test "SPIR-V is taken as it is" {
	spirv
	cp "$FILE" shader/s
	cmp shader/s "$FILE"
	assert_doubles s
}

@test "a pipeline shows what reflection found" {
	shader scale
	run cat pipeline/scale/status
	assert_line 'kind compute'
	assert_line 'local 1 1 1'
	assert_line 'push 8'
	assert_line 'set 0 binding 0 storage_buffer used'
	assert_line 'set 0 binding 1 storage_buffer unused'
}

@test "a uniform buffer and a second set work" {
	cat >shader/s <<-EOF
		#version 450
		layout(set = 0, binding = 0) buffer A { uint a[]; };
		layout(set = 1, binding = 3) uniform B { uint b; };
		void main() { a[gl_WorkGroupID.x] += b; }
	EOF
	words 40 0 0 0 >buffer/u
	mkdir cmdpool/p cmdpool/p/a descpool/d
	send descpool/d/ctl 'size sets=2 storage_buffer=1 uniform_buffer=1' 'alloc s shader=s' \
		'alloc t shader=s set=1'
	send descpool/d/s/ctl 'write 0 x'
	send descpool/d/t/ctl 'write 3 u'
	send cmdpool/p/a/ctl begin 'pipeline s' 'bind d/s d/t' 'dispatch 3' end
	send queue/0/ctl 'submit p/a'
	cat cmdpool/p/a/wait
	assert_equal "$(numbers buffer/x)" '41 42 43'
}

@test "GLSL that does not compile is refused with its line" {
	sed 's/words\[gl/wrods[gl/' "$DOUBLE" >"$FILE"
	rejected "shader/bad: line 8: 'wrods' : undeclared identifier"
}

@test "a shell hides a failed close, so the next run tells of it" {
	echo 'not a shader' >shader/bad
	refused ctl 'run bad x groups=1' 'No such file' 'shader/bad: line 1'
}

@test "a rewrite that fails keeps the old shader" {
	cp "$DOUBLE" shader/s
	echo 'void main() { oops }' >"$FILE"
	run cp "$FILE" shader/s
	assert_failure
	cmp shader/s "$DOUBLE"
	assert_doubles s
}

@test "SPIR-V that is cut short or damaged is refused" {
	spirv
	cp "$FILE" "$FILE.whole"
	for size in 4 20 101 200 $(($(stat -c %s "$FILE") - 4)); do
		head -c "$size" "$FILE.whole" >"$FILE"
		rejected 'invalid SPIR-V'
	done
	cp "$FILE.whole" "$FILE"
	words 1 | dd of="$FILE" bs=4 seek=3 conv=notrunc status=none
	rejected 'invalid SPIR-V'
}

@test "a file that is neither is refused" {
	cp "$BUILD/root/bin/gpurun" "$FILE"
	rejected 'neither GLSL text nor SPIR-V'
}

@test "a shader that asks for more than the device has is refused with the limit" {
	sed 's/local_size_x = 1/local_size_x = 1024, local_size_y = 1024/' "$DOUBLE" >"$FILE"
	rejected "this device's limit"
	sed 's/^void main/shared uint big[9000000];\n&/; s/\*= 2/= big[words[0]]/' "$DOUBLE" >"$FILE"
	rejected 'shared memory'
}

@test "removing a shader removes its pipeline, and invalidates what recorded it" {
	shader double
	mkdir cmdpool/p cmdpool/p/a
	send cmdpool/p/a/ctl begin 'pipeline double' end
	rm shader/double
	assert_equal "$(ls pipeline)" ''
	assert_value cmdpool/p/a/status state invalid
}

@test "SPIR-V from a language that the validator does not know runs, and reads back as it was" {
	spirv
	perl -0777 -i -ne '@w = unpack "V*";
		for ($i = 5; $i < @w; $i += $w[$i] >> 16) { $w[$i + 1] = 11 if ($w[$i] & 65535) == 3 }
		print pack "V*", @w' "$FILE"
	cp "$FILE" shader/s
	cmp "$FILE" shader/s
	assert_doubles s
}

@test "a local size takes the default of the constant that has its id" {
	cat >shader/s.comp <<-'END'
		#version 450
		layout(local_size_x_id = 0, local_size_y_id = 1, local_size_z_id = 2, local_size_z = 2) in;
		layout(constant_id = 0) const uint WIDTH = 16;
		layout(constant_id = 3) const uint OTHER = 5;
		layout(binding = 0) buffer O { uint count, width, other; };
		void main() { atomicAdd(count, 1u); width = WIDTH; other = OTHER; }
	END
	assert_value pipeline/s.comp/status local '16 1 2'
	words 0 0 0 >buffer/x
	send ctl 'run s.comp x groups=1'
	assert_equal "$(numbers buffer/x)" '32 16 5'
}

@test "error can be emptied, so that a good shader can be told from a bad one" {
	echo 'void main() { oops }' >shader/s.comp
	assert_error oops
	echo 'void main() { again }' >shader/s.comp
	: >error
	echo 'void main() { }' >shader/s.comp
	assert_equal "$(<error)" ''
	refute send error text
	refused ctl nonsense 'Invalid argument' 'unknown verb'
}
