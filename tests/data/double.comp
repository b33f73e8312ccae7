#version 450
// Doubles one word for each group.
layout(local_size_x = 1) in;
layout(binding = 0) buffer Data { uint words[]; };

void main()
{
	words[gl_GlobalInvocationID.x] *= 2;
}
