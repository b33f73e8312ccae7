// Follows a pushed device address to another one, and doubles the words there.
#version 450
#extension GL_EXT_buffer_reference : require
layout(local_size_x = 64) in;
layout(buffer_reference) buffer Words { uint words[]; };
layout(buffer_reference) buffer Link { Words target; };
layout(push_constant) uniform Push { Link link; };

void main()
{
	link.target.words[gl_GlobalInvocationID.x] *= 2;
}
