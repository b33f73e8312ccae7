#!/usr/bin/env bats
# Vulkan commands as text, and text as people write it.
load helpers
load text/helpers

start_recording() {
	mkdir cmdpool/p
	send cmdpool/p/ctl 'alloc a b'
	send cmdpool/p/a/ctl begin
}

submit() {
	send queue/0/ctl "submit $1"
	cat "cmdpool/$1/wait"
}

# bats test_tags=long
@test "every command, and every chained struct, comes back from its text" {
	"$BUILD/tests/text/roundtrip"
}

@test "a command buffer takes a Vulkan command, and lists it" {
	words 1 2 3 4 >buffer/x
	start_recording
	send cmdpool/p/a/ctl 'vkCmdFillBuffer dstBuffer=buffer/x dstOffset=4 size=8 data=7' end
	assert_equal "$(<cmdpool/p/a/commands)" \
		'vkCmdFillBuffer dstBuffer=buffer/x dstOffset=4 size=8 data=7'
	submit p/a
	assert_equal "$(numbers buffer/x)" '1 7 7 4'
}

@test "a listing records the same thing in another buffer" {
	shader scale
	words {1..64} >'buffer/my "x", [é]'
	truncate -s 256 buffer/y
	mkdir descpool/d
	send descpool/d/ctl 'size sets=1 storage_buffer=3' 'alloc s shader=scale'
	send descpool/d/s/ctl "write 0 'my \"x\", [é]'" 'write 2 y'
	start_recording
	send cmdpool/p/a/ctl 'pipeline scale' 'bind d/s' 'push 3.0 1' 'dispatch 64' \
		"copy y 'my \"x\", [é]'" end
	cp cmdpool/p/a/commands "$T/listing"
	assert grep -Eq '^vkCmdBindDescriptorSets .* layout=pipelinelayout/_[0-9]{1,3} ' "$T/listing"
	{ echo begin; cat "$T/listing"; echo end; } >cmdpool/p/b/ctl
	diff "$T/listing" cmdpool/p/b/commands
	submit p/b
	assert_equal "$(numbers buffer/my*)" "$(seq -s ' ' 4 3 193)"
}

@test "a script makes every object of a computation" {
	shader double
	words {1..64} >buffer/numbers
	cat >ctl <<-'END'
		vkCreateBuffer pCreateInfo={size=256 usage=storage_buffer|transfer_dst} pBuffer=b
		vkAllocateMemory pAllocateInfo={allocationSize=4K} pMemory=memory/b
		vkBindBufferMemory buffer=b memory=b
		vkCreateShaderModule pCreateInfo={pCode=@shader/double} pShaderModule=m
		vkCreateDescriptorSetLayout pSetLayout=l pCreateInfo={pBindings=[ \
			{binding=0 descriptorType=storage_buffer descriptorCount=1 stageFlags=compute}]}
		vkCreatePipelineLayout pCreateInfo={pSetLayouts=l} pPipelineLayout=l
		vkCreateComputePipelines pPipelines=p \
			pCreateInfos={stage={stage=compute module=m pName="main"} layout=l}
		vkCreateDescriptorPool pCreateInfo={maxSets=1 pPoolSizes={storage_buffer 1}} pDescriptorPool=d
		vkAllocateDescriptorSets pAllocateInfo={descriptorPool=d pSetLayouts=l} pDescriptorSets=s
		vkUpdateDescriptorSets pDescriptorWrites={dstSet=d/s descriptorType=storage_buffer \
			pBufferInfo={buffer=b range=VK_WHOLE_SIZE}}
		vkCreateCommandPool pCreateInfo={} pCommandPool=c
		vkAllocateCommandBuffers pAllocateInfo={commandPool=c commandBufferCount=1} pCommandBuffers=a
		vkBeginCommandBuffer commandBuffer=c/a pBeginInfo={}
	END
	cat >cmdpool/c/a/ctl <<-'END'
		vkCmdUpdateBuffer dstBuffer=b pData=@buffer/numbers
		vkCmdPipelineBarrier srcStageMask=transfer dstStageMask=compute_shader \
			pMemoryBarriers={srcAccessMask=transfer_write dstAccessMask=shader_read|shader_write}
		vkCmdBindPipeline pipelineBindPoint=compute pipeline=p
		vkCmdBindDescriptorSets pipelineBindPoint=compute layout=l pDescriptorSets=d/s
		vkCmdDispatch groupCountX=64 groupCountY=1 groupCountZ=1
		vkEndCommandBuffer
	END
	send ctl 'vkQueueSubmit pSubmits={pCommandBuffers=c/a}' 'wait queue/0'
	assert_equal "$(numbers buffer/b)" "$(seq -s ' ' 2 2 128)"
	cmp -n 256 buffer/b memory/b/data
	assert_value descpool/d/s/status binding '0 storage_buffer buffer/b'
	send ctl 'write memory/b 4 hex:ff..01' 'vkDestroyPipeline pipeline=p'
	assert_equal "$(numbers <(head -c 8 buffer/b))" '2 65791'
	assert_value cmdpool/c/a/status reason 'pipeline/p was destroyed'
	cd / && rm -r "$CONTEXT"
}

@test "the answer to a question is in reply" {
	send ctl vkGetPhysicalDeviceProperties
	assert grep -qF "deviceName=\"$(value "$GPUFS/gpu0/info" name)\"" reply
	send ctl 'vkCreateEvent pCreateInfo={} pEvent=e' 'vkSetEvent event=e' 'vkGetEventStatus event=e'
	assert_equal "$(<reply)" result=VK_EVENT_SET
}

@test "a script can make a device of its own" {
	send ctl 'vkCreateDevice pDevice=d pCreateInfo={pQueueCreateInfos={pQueuePriorities=1}}' \
		'vkGetDeviceQueue2 pQueueInfo={} pQueue=q' vkQueueSubmit 'wait 0'
	assert_value queue/0/status submits 1
	refused ctl 'run x groups=1' 'not permitted' 'takes only Vulkan commands'
	send ctl vkDestroyDevice
	refused ctl vkQueueSubmit 'No such device' 'vkCreateDevice makes one'
}

@test "names from before and after an extension's promotion are the same" {
	words 0 >buffer/x
	start_recording
	send cmdpool/p/a/ctl 'vkCmdPipelineBarrier2KHR pDependencyInfo={pMemoryBarriers={sType=VK_STRUCTURE_TYPE_MEMORY_BARRIER_2, srcStageMask=VK_PIPELINE_STAGE_2_COPY_BIT_KHR}}'
	run cat cmdpool/p/a/commands
	assert_output --regexp '^vkCmdPipelineBarrier2 .* memoryBarrierCount=1 .*\{srcStageMask=VK_PIPELINE_STAGE_2_COPY_BIT '
}

@test "sizes are read as people write them" {
	for size in 64M 64MiB 64m 64MB 67108864 0x4000000 0.0625G; do
		send ctl "vkCreateBuffer pCreateInfo={size=$size usage=transfer_src} pBuffer=b" \
			'vkGetBufferMemoryRequirements buffer=b'
		assert grep -q '{size=67108864 ' reply
		send ctl 'vkDestroyBuffer buffer=b'
	done
}

@test "a wrong command says what is wrong, and records nothing" {
	shader double
	words 0 0 >buffer/x
	start_recording
	local fill='vkCmdFillBuffer dstBuffer=x' row
	while IFS= read -r row; do
		refused cmdpool/p/a/ctl "${row% => *}" error "${row#* => }"
	done <<-END
		vkCmdFly => vkCmdFly: no such Vulkan command
		vkCmdFillBuffer size=4 => dstBuffer: it is missing, and takes a VkBuffer
		vkCmdFillBuffer dstBuffer=y => dstBuffer: there is no buffer/y
		vkCmdFillBuffer dstBuffer=cmdpool/p => cmdpool/p is no buffer
		vkCmdFillBuffer dstBuffer=destroyed => has been destroyed
		$fill bytes=4 => 'bytes' is none of: commandBuffer dstBuffer dstOffset size data
		$fill 4 => '4' has no name
		$fill size=4 size=4 => size is given twice
		$fill size=four => size: 'four' is no size
		$fill size=4 data=-1 => data: '-1' is no whole number
		$fill size=4 data=1.5 => data: '1.5' is no whole number
		$fill size=4 data=4294967296 => 4294967296 does not fit in a uint32_t
		$fill size=12 => buffer/x has 8 bytes, and 12 from offset 0 go past its end
		$fill size= => an = has no value
		$fill size=[4 => a [ is not closed
		$fill size="4 => a quote is not closed
		$fill size=4 } => column 36: a bracket closes what is not open
		$fill size=4 commandBuffer=p/b => not for this command buffer
		vkCmdUpdateBuffer dstBuffer=x pData=hex:123 => pairs of hexadecimal digits
		vkCmdCopyBuffer srcBuffer=x dstBuffer=x regionCount=2 pRegions={size=4} => has 1 elements, and should have 2
		vkCmdSetBlendConstants blendConstants=[1 2 3 4 5] => it has room for 4
		vkCmdSetCullMode cullMode=sideways => 'sideways' is none of VkCullModeFlags
		vkCmdBindPipeline pipelineBindPoint=top pipeline=double => 'top' is no VkPipelineBindPoint
		vkQueueSubmit fence=f => fence: a context has no VkFence
		vkCmdDispatch groupCountX=1 => no pipeline is bound
		vkCmdDraw vertexCount=3 => no render pass has begun (VUID-vkCmdDraw-renderpass)
	END
	assert_value cmdpool/p/a/status commands 0
	assert_value status state ok
}

@test "a render pass that is open must be ended" {
	words 0 >buffer/x
	start_recording
	send cmdpool/p/a/ctl 'vkCmdBeginRendering pRenderingInfo={renderArea={extent={1 1}} layerCount=1}'
	refused cmdpool/p/a/ctl 'vkCmdDraw vertexCount=3' Invalid 'no graphics pipeline is bound'
	for message in end vkEndCommandBuffer 'fill x 1' 'vkCmdFillBuffer dstBuffer=x size=4'; do
		refused cmdpool/p/a/ctl "$message" Invalid 'cmdpool/p/a is inside a render pass'
	done
	send cmdpool/p/a/ctl vkCmdEndRendering 'fill x 1' end
	submit p/a
	assert_equal "$(numbers buffer/x)" 1
}

# expect_of NAME: sets `expected` to a pattern for what the command does with no arguments.
expect_of() {
	case $1 in
	vkCmdDraw | vkCmdEndRendering) expected='no render pass has begun' ;;
	vkCmdDispatch | vkCmdDispatchBase | vkCmdDispatchIndirect) expected='no pipeline is bound|buffer: it is missing' ;;
	vkCmdFillBuffer) expected='dstBuffer: it is missing' ;;
	vkCreateBuffer) expected='pCreateInfo: it is missing' ;;
	vkDestroyDevice) expected="device/.* is the shell's" ;;
	vkRecordGPUFS) expected='a recording takes a memfd' ;;
	vkGetPhysicalDeviceImageFormatProperties) expected='the driver gave VK_ERROR_FORMAT_NOT' ;;
	vkCmdSetLineWidth | vkDestroyBuffer | vkQueueSubmit | vkGetPhysicalDeviceFeatures) expected=taken ;;
	*)
		expected='taken|[a-zA-Z]+: it is missing|no such Vulkan command'
		expected+='|no render pass has begun|the device was not made with|the driver lacks VK_'
		;;
	esac
}

# It breaks rules on purpose, so it has a daemon with no validation layer.
try_every_command() {
	local names name file outcome expected state recorded=0
	start_recording
	mapfile -t names < <(cut -f 2 "$TOP/wire/commands.tsv" | grep ^vk)
	assert [ ${#names[@]} -gt 300 ]
	for name in "${names[@]}"; do
		file=ctl outcome="$name: taken"
		[[ $name != vkCmd* ]] || file=cmdpool/p/a/ctl
		if ! send "$file" "$name" 2>/dev/null; then
			read -r outcome <error
		elif [[ $file != ctl ]]; then
			recorded=$((recorded + 1))
		fi
		expect_of "$name"
		[[ $outcome =~ ^$name:\ ($expected) ]] || echo "$outcome"
		read -r _ state <status
		[[ $state == ok ]] || echo "$name left the context $state"
	done
	assert_value cmdpool/p/a/status commands "$recorded"
}

@test "a command with no arguments is taken, or refused with its cause, and the context goes on" {
	TEST_LAYER='' start_daemon "$T/gpu"
	mkdir "$T/gpu/gpu0/ctx/c" && cd "$T/gpu/gpu0/ctx/c"
	run try_every_command
	stop_daemon "$T/gpu"
	assert_success
	assert_output ''
}

@test "a script cannot take away what the shell's files stand on" {
	shader double
	words 0 >buffer/x
	refused ctl 'vkDestroyBuffer buffer=x' 'not permitted' "buffer/x is the shell's"
	refused ctl 'vkDestroyPipeline pipeline=double' 'not permitted' "is the shell's"
	refused ctl 'vkDestroyPipelineLayout pipelineLayout=shader/double' 'not permitted' "is the shell's"
	refused ctl vkDestroyDevice 'not permitted' "is the shell's"
	refused ctl 'vkCreateBuffer pCreateInfo={size=4 usage=1} pBuffer=x' exists 'buffer/x exists already'
	refused ctl 'gpufs-trace 1' busy 'this context is in use'
}

@test "a program's context takes no command" {
	start_program "$SUBJECT" -
	ERROR_FILE=$ITS/error refused "$ITS/ctl" vkDestroyDevice 'not permitted' "is a program's"
	go_on
	wait "$PROGRAM"
}

@test "text past the limits of nesting and length is refused" {
	refused ctl "vkQueueSubmit pSubmits=$(printf '[%.0s' {1..100000})" Invalid 'more than 32 deep'
	refused ctl "vkCreateEvent pEvent=e pCreateInfo={pNext=[$(printf 'A{} %.0s' {1..513})]}" \
		'too long' 'at most 512 structs'
	run bash -c 'yes "$(printf %01000d 0)\\" >ctl'
	assert_failure
	assert_error 'at most 16777216 bytes'
	assert_value status state ok
}

@test "an error in a script gives its line, and the rest is not run" {
	mkdir cmdpool/p
	printf '%s\r\n' '# two buffers' "alloc a \\" ' b' '' 'free c' 'alloc d' | iconv -t utf-16 >"$T/script"
	refute cp "$T/script" cmdpool/p/ctl
	assert_error 'line 5: free: there is no cmdpool/p/c'
	printf '%s\n' 'free c' 'alloc d' >"$T/script"
	refute cp "$T/script" cmdpool/p/ctl
	assert_error 'line 1: free: there is no cmdpool/p/c'
	assert_equal "$(echo cmdpool/p/?)" 'cmdpool/p/a cmdpool/p/b'
}

# Prints the standard input again in each form, to a file of its own.
write_forms() {
	mkdir "$1"
	cat >"$1/plain"
	sed 's/$/\r/' "$1/plain" >"$1/crlf"
	tr '\n' '\r' <"$1/plain" >"$1/cr"
	sed 's/^/\t/; s/$/ \t/' "$1/plain" >"$1/tabs"
	printf %s "$(<"$1/plain")" >"$1/unended"
	printf '\xef\xbb\xbf' | cat - "$1/crlf" >"$1/marked"
	for encoding in UTF-16LE UTF-16BE UTF-32LE UTF-32BE; do
		iconv -f UTF-8 -t $encoding "$1/marked" >"$1/$encoding"
	done
	iconv -f UTF-8 -t UTF-16LE "$1/crlf" >"$1/unmarked"
}

@test "a script is the same in every encoding, whole or a byte at a time" {
	write_forms "$T/forms" <<-'END'
		alloc "a b" 日本 # a comment's end \

		alloc 🎲
	END
	for form in "$T"/forms/*; do
		for size in 1 3 4096; do
			mkdir cmdpool/p
			dd if="$form" of=cmdpool/p/ctl bs=$size status=none
			assert_equal "$form $(cd cmdpool/p && echo *)" "$form a b ctl status 日本 🎲"
			rmdir cmdpool/p
		done
	done
}

@test "GLSL is the same in every encoding" {
	{ cat "$TOP/tests/data/double.comp" && echo '// Verdoppelt, größer'; } | write_forms "$T/forms"
	for form in "$T"/forms/*; do
		cp "$form" shader/double
		words {1..64} >buffer/x
		send ctl 'run double x groups=64'
		assert_equal "$(numbers buffer/x)" "$(seq -s ' ' 2 2 128)"
		cmp "$form" shader/double
	done
}
