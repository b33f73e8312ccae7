#!/usr/bin/env bats
# Images, their pictures, and drawing from the shell.
load helpers
load text/helpers

RED='255 0 0 255' GREEN='0 255 0 255' BLUE='0 0 255 255' BLACK='0 0 0 255'

image() {
	mkdir "image/$1"
	send "image/$1/ctl" "size ${*:2}"
}

triangle() {
	cp "$TOP"/examples/triangle.{vert,frag} shader/
}

# Each vertex is a position and a colour.
painters() {
	cat >shader/v <<-'END'
		#version 450
		layout(location = 0) in vec3 position;
		layout(location = 1) in vec4 given;
		layout(location = 0) out vec4 colour;
		void main() { gl_Position = vec4(position, 1); colour = given; }
	END
	cat >shader/f <<-'END'
		#version 450
		layout(location = 0) in vec4 colour; // and no gl_Position
		layout(location = 0) out vec4 pixel;
		void main() { pixel = colour; }
	END
}

# cover DEPTH RED GREEN BLUE ALPHA: a triangle over the whole image.
cover() {
	floats -1 -1 "$@" 3 -1 "$@" -1 3 "$@"
}

sample_picture() {
	pgmramp -lr 37 21 >"$T/alpha.pgm"
	ppmpat -gingham3 -color=rgb:1d/35/57,rgb:e6/39/46,rgb:2a/9d/8f 37 21 |
		pnmtopng -force -alpha="$T/alpha.pgm" "$@"
}

@test "a triangle reaches a PNG" {
	triangle
	image out 64x48
	send ctl 'draw triangle.vert triangle.frag out clear=0,0,1'
	cp image/out/png "$T/out.png"
	assert_equal "$(pngtopam "$T/out.png" | pamfile -size)" '64 48'
	assert_equal "$(stat -c %s image/out/png)" "$(stat -c %s "$T/out.png")"
	assert_pixel "$T/out.png" 0 0 "$BLUE"
	read -r red green blue _ < <(pixel "$T/out.png" 32 7)
	((red > 220 && green < 25 && blue < 25))
	read -r red green blue _ < <(pixel "$T/out.png" 54 42)
	((green > 220 && red < 25 && blue < 25))
}

@test "a PNG of any kind goes into an image and comes back" {
	mkdir image/i
	assert_equal "$(wc -c <image/i/png)" 0
	sample_picture -interlace >"$T/in.png"
	cp "$T/in.png" image/i/png
	assert_value image/i/status width 37
	same_picture "$T/in.png" image/i/png
	cmp image/i/data <(pngtopam -alphapam "$T/in.png" | tail -c $((37 * 21 * 4)))
	ppmmake red 3 2 | pnmtopng >image/i/png
	assert_pixel image/i/png 2 1 "$RED"
	pgmmake -maxval=65535 0.2 5 5 | pnmtopng -force >image/i/png
	assert_pixel image/i/png 4 4 '51 51 51 255'
}

@test "what is no picture leaves the image as it was" {
	image i 2 2
	send image/i/ctl 'clear 0 1 0'
	sample_picture | head -c 100 >"$T/cut.png"
	for file in "$T/cut.png" /etc/passwd; do
		refute cp "$file" image/i/png
		assert_error 'image/i: it is no PNG that can be read'
	done
	refute cp <(words 1 2 3) image/i/data
	assert_error '12 bytes were written, and 2 by 2 pixels take 16'
	assert_pixel image/i/png 1 1 "$GREEN"
}

@test "other formats are converted, and their data is as the device has it" {
	ppmmake rgb:ff/00/33 2 1 | pnmtopng >"$T/in.png"
	for format in b8g8r8a8_unorm r8g8b8a8_srgb r16g16b16a16_sfloat a2b10g10r10_unorm_pack32 \
		VK_FORMAT_R32G32B32A32_SFLOAT r16g16b16a16_uint; do
		image $format 2 1 format=$format
		cp "$T/in.png" image/$format/png
		assert_pixel image/$format/png 1 0 '255 0 51 255'
	done
	assert_equal "$(od -An -tx1 -N4 image/b8g8r8a8_unorm/data)" ' 33 00 ff ff'
	image grey 2 1 format=r32_sfloat
	floats 0.2 7 >image/grey/data
	assert_pixel image/grey/png 0 0 '51 255'
	assert_pixel image/grey/png 1 0 '255 255'
}

@test "a draw takes vertices and indices from buffers" {
	painters
	image out 8 8
	floats -1 -1 0 1 0 0 1 0 -1 0 1 0 0 1 -1 1 0 1 0 0 1 0 1 0 1 0 0 1 >buffer/corners
	send ctl 'draw v f out input=corners topology=triangle_strip'
	assert_pixel image/out/png 3 7 "$RED"
	assert_pixel image/out/png 4 0 "$BLACK"
	words 0 1 2 >buffer/half
	send ctl 'draw v f out input=corners index=half clear=0,0,1'
	assert_pixel image/out/png 0 0 "$RED"
	assert_pixel image/out/png 3 7 "$BLUE"
}

@test "depth keeps the nearest, and blend mixes" {
	painters
	image out 4 4
	{ cover 0.2 1 0 0 1 && cover 0.8 0 1 0 1; } >buffer/two
	send ctl 'draw v f out input=two'
	assert_pixel image/out/png 1 1 "$GREEN"
	send ctl 'draw v f out input=two depth'
	assert_pixel image/out/png 1 1 "$RED"
	cover 0 0 0 1 0.2 >buffer/glass
	send ctl 'draw v f out input=glass blend'
	assert_pixel image/out/png 1 1 '204 0 51 255'
}

textured() {
	cat >shader/whole.vert <<-'END'
		#version 450
		layout(binding = 1) uniform Scale { float scale; };
		void main() { gl_Position = vec4(vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * scale - 1, 0, 1); }
	END
	cat >shader/tint.frag <<-'END'
		#version 450
		layout(binding = 0) uniform sampler2D picture;
		layout(push_constant) uniform Push { vec4 tint; };
		layout(location = 0) out vec4 pixel;
		void main() { pixel = texture(picture, gl_FragCoord.xy / textureSize(picture, 0)) * tint; }
	END
	floats 4 >buffer/scale
	image in 4 4
	image out 4 4
	send image/in/ctl 'clear 1 1 0'
}

@test "a draw binds images and buffers, and takes push constants" {
	textured
	send ctl 'draw whole.vert tint.frag out in scale push=0.0,1.0,1.0,1.0'
	assert_pixel image/out/png 3 3 "$GREEN"
}

@test "a command buffer draws, and its listing draws the same" {
	textured
	mkdir cmdpool/p descpool/d
	send descpool/d/ctl 'size sets=1 combined_image_sampler=1 uniform_buffer=1' \
		'alloc s shader=whole.vert,tint.frag'
	send descpool/d/s/ctl 'write 0 in' 'write 1 scale'
	assert_equal "$(head -1 descpool/d/s/status)" 'binding 0 combined_image_sampler image/in'
	send cmdpool/p/ctl 'alloc a b'
	send cmdpool/p/a/ctl begin 'bind d/s' 'push 1.0 0.0 1.0 1.0' \
		'draw whole.vert tint.frag out depth clear=0.5,0.25,1' end
	{ echo begin && cat cmdpool/p/a/commands && echo end; } >cmdpool/p/b/ctl
	diff cmdpool/p/{a,b}/commands
	send queue/0/ctl 'submit p/b'
	assert_pixel image/out/png 0 0 "$RED"
	send image/out/ctl 'size 8 8' 'clear 0 0 1'
	assert_pixel image/out/png 7 7 "$BLUE"
	assert_value cmdpool/p/b/status state invalid
	rm -r image/in
	assert_equal "$(head -1 descpool/d/s/status)" 'binding 0 combined_image_sampler destroyed'
}

@test "a shader that an editor saves by renaming is used at once" {
	painters
	image out 2 2
	cover 0 1 0 0 1 >buffer/all
	send ctl 'draw v f out input=all'
	sed -i 's/pixel = colour/pixel = colour.grba/' shader/f
	send ctl 'draw v f out input=all'
	assert_pixel image/out/png 0 0 "$GREEN"
	sed 's/grba/bgra/' shader/f >shader/.f.tmp && mv shader/.f.tmp shader/f
	send ctl 'draw v f out input=all'
	assert_pixel image/out/png 0 0 "$BLUE"
}

@test "SPIR-V says which stage it is" {
	glslangValidator -V --quiet -o shader/a "$TOP/examples/triangle.vert"
	glslangValidator -V --quiet -o shader/b "$TOP/examples/triangle.frag"
	image out 9 9
	send ctl 'draw a b out'
	image text 9 9
	cp "$TOP"/examples/triangle.{vert,frag} shader
	send ctl 'draw triangle.vert triangle.frag text'
	read -r red green blue _ < <(pixel image/out/png 4 5)
	((red + green + blue > 200))
	same_picture image/out/png image/text/png
}

@test "a wrong draw says what is wrong" {
	triangle
	painters
	textured
	mkdir image/unsized
	floats 1 2 3 4 5 6 7 8 >buffer/odd
	local both='triangle.vert triangle.frag' row
	while IFS= read -r row; do
		refused ctl "${row% => *}" error "${row#* => }"
	done <<-END
		draw triangle.frag triangle.vert out => is a fragment shader, where a vertex shader belongs
		run triangle.vert groups=1 => is a vertex shader, where a compute shader belongs
		draw $both nothing => there is no image/nothing
		draw $both unsized => image/unsized has no size
		draw $both out clear=1,2 => a colour is red, green, blue
		draw $both out clear=red,0,0 => 'red' is no number
		draw $both out topology=patch_list => a topology is triangle_list
		draw $both out input=odd => has no inputs
		draw v f out => give them with input=BUFFER
		draw v f out input=odd => buffer/odd has 32 bytes, and a vertex takes 28
		draw v f out input=odd vertices=3 => holds only 1 vertices
		draw whole.vert f out => reads location 0, which the vertex shader does not write
		draw whole.vert tint.frag out in => uses binding 1, and was given no buffer
		draw whole.vert tint.frag out scale scale => binding 0 is a combined_image_sampler
		draw whole.vert tint.frag out in scale => takes 4 words of push constants
		draw whole.vert tint.frag out out scale push=0,0,0,0 => cannot be both read and drawn in
	END
	refused image/out/ctl 'size 0 1' range 'a side of an image is from 1'
	refused image/out/ctl 'size 1 1 format=pink' Invalid "'pink' is no format"
	refused image/out/ctl 'size 1 1 format=d16_unorm' supported 'cannot be D16_UNORM'
	assert_pixel image/out/png 0 0 "$BLACK"
}

# attachment NAME FORMAT SAMPLES USAGE ASPECT: as a program would make it, with no transfer usage.
attachment() {
	cat >ctl <<-END
		vkCreateImage pImage=$1 pCreateInfo={imageType=2d format=$2 extent={4 4 1} mipLevels=1 \\
			arrayLayers=1 samples=$3 usage=$4}
		vkAllocateMemory pAllocateInfo={allocationSize=1M} pMemory=$1
		vkBindImageMemory image=$1 memory=$1
		vkCreateImageView pView=$1 pCreateInfo={image=$1 viewType=2d format=$2 subresourceRange={$5 0 1 0 1}}
	END
}

# The validation pass checks that each is left in the layout that the second submission expects.
@test "attachments with several samples, and depth, can be seen between submissions" {
	attachment colour r16g16b16a16_sfloat 4 color_attachment color
	attachment depth d32_sfloat 1 depth_stencil_attachment depth
	assert_equal "$(wc -c <image/depth/png)" 0
	mkdir cmdpool/p
	send cmdpool/p/ctl 'alloc a b'
	cat >ctl <<-'END'
		vkCreateRenderPass pRenderPass=r pCreateInfo={ \
			pAttachments={format=r16g16b16a16_sfloat samples=4 loadOp=clear finalLayout=color_attachment_optimal} \
			pSubpasses={pColorAttachments={0 color_attachment_optimal}}}
		vkCreateFramebuffer pFramebuffer=f pCreateInfo={renderPass=r pAttachments=colour width=4 height=4 layers=1}
	END
	local depth='pDepthAttachment={imageView=depth imageLayout=depth_stencil_attachment_optimal'
	cat >cmdpool/p/a/ctl <<-END
		begin
		vkCmdBeginRenderPass pRenderPassBegin={renderPass=r framebuffer=f renderArea={extent={4 4}} \\
			pClearValues={color={float32=[0 1 0.2 1]}}}
		vkCmdEndRenderPass
		vkCmdPipelineBarrier2 pDependencyInfo={pImageMemoryBarriers={image=depth dstStageMask=all_commands \\
			newLayout=depth_stencil_attachment_optimal subresourceRange={depth 0 1 0 1}}}
		vkCmdBeginRendering pRenderingInfo={renderArea={extent={4 4}} layerCount=1 \\
			$depth loadOp=clear clearValue={depthStencil={depth=0.5}}}}
		vkCmdEndRendering
		end
	END
	send queue/0/ctl 'submit p/a'
	assert_pixel image/colour/png 3 3 '0 255 51 255'
	assert_pixel image/depth/png 3 3 '128 255'
	assert_value image/depth/status usage depth_stencil_attachment
	cat >cmdpool/p/b/ctl <<-END
		begin
		vkCmdPipelineBarrier srcStageMask=all_commands dstStageMask=all_commands pImageMemoryBarriers=[ \\
			{image=colour oldLayout=color_attachment_optimal newLayout=general subresourceRange={color 0 1 0 1}} \\
			{image=depth oldLayout=depth_stencil_attachment_optimal newLayout=general subresourceRange={depth 0 1 0 1}}]
		end
	END
	send queue/0/ctl 'submit p/b'
	assert_pixel image/colour/png 0 0 '0 255 51 255'
	assert_value queue/0/status submits 2
	refute cp /dev/null image/depth/png
}

@test "a look at an image does not wait for ever for a busy device" {
	image i 1 1
	mkdir cmdpool/p
	send cmdpool/p/ctl 'alloc a'
	send ctl 'vkCreateSemaphore pSemaphore=s pCreateInfo={pNext=VkSemaphoreTypeCreateInfo{timeline}}' \
		'vkQueueSubmit2 pSubmits={pWaitSemaphoreInfos={semaphore=s value=1 stageMask=all_commands}}'
	refute cat image/i/png
	assert_error 'read image/i: queue/0 is still at work'
	send ctl 'vkSignalSemaphore pSignalInfo={s 1}' 'wait queue/0'
	assert_pixel image/i/png 0 0 "$BLACK"
}
