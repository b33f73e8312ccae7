#version 450
// Leaves binding 1 alone, so that a set may leave it unwritten.
layout(local_size_x = 1) in;
layout(binding = 0) readonly buffer From { int from[]; };
layout(binding = 1) buffer Unused { int unused[]; };
layout(binding = 2) writeonly buffer To { int to[]; };
layout(push_constant) uniform Push { float factor; int offset; };

void main()
{
	uint i = gl_GlobalInvocationID.x;

	to[i] = int(float(from[i]) * factor) + offset;
}
