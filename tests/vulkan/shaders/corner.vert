// Places a vertex, and gives it its place on the target, from 0 to 1.
#version 450
layout(location = 0) in vec2 position;
layout(location = 0) out vec2 place;

void main()
{
	gl_Position = vec4(position, 0, 1);
	place = position / 2 + 0.5;
}
