// Copies one word from each kind of buffer descriptor, and the pushed ones, into a result.
#version 450
layout(binding = 0) buffer Result { uint result[]; };
layout(binding = 1) buffer Part { uint word; } parts[3];
layout(binding = 2) uniform Constant { uint constant; };
layout(binding = 3) uniform usamplerBuffer texels;
layout(push_constant) uniform Push { uvec4 pushed; };

void main()
{
	result[0] = parts[0].word;
	result[1] = parts[1].word;
	result[2] = parts[2].word;
	result[3] = constant;
	result[4] = texelFetch(texels, 1).x;
	for (int i = 0; i < 4; i++)
		result[5 + i] = pushed[i];
}
