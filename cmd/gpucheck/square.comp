#version 450
// Squares each word, and adds its index.
layout(local_size_x = 64) in;
layout(binding = 0) buffer Words { uint words[]; };

void main()
{
	uint i = gl_GlobalInvocationID.x;

	words[i] = words[i] * words[i] + i;
}
