// Scales each word and adds the pushed one. Both bindings may be the same buffer.
#version 450
layout(local_size_x = 64) in;
layout(constant_id = 3) const uint factor = 1;
layout(constant_id = 7) const bool inverted = false;
layout(binding = 0) buffer From { uint from[]; };
layout(binding = 1) buffer To { uint to[]; };
layout(push_constant) uniform Push { uint addend; };

void main()
{
	uint i = gl_GlobalInvocationID.x;
	uint word = from[i] * factor + addend;
	to[i] = inverted ? ~word : word;
}
