// Paints in the pushed colour.
#version 450
layout(push_constant) uniform Push { uint packed; };
layout(location = 0) in vec2 place;
layout(location = 0) out vec4 color;

void main()
{
	color = unpackUnorm4x8(packed);
}
