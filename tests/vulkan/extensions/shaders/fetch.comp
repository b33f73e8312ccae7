// Each word of binding 1 becomes the texel of binding 2 plus the word of binding 0.
#version 460
#extension GL_EXT_samplerless_texture_functions : require
layout(local_size_x = 64) in;
layout(binding = 0) buffer From { uint from[]; };
layout(binding = 1) buffer To { uint to[]; };
layout(binding = 2) uniform utexture2D picture;

void main()
{
	uint i = gl_GlobalInvocationID.x;

	to[i] = from[i] + texelFetch(picture, ivec2(0), 0).r;
}
