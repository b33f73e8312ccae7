// Three corners, each with a colour of its own. Vulkan's y points down.
#version 450
layout(location = 0) out vec3 colour;

const vec2 corners[] = { { 0, -0.8 }, { 0.8, 0.8 }, { -0.8, 0.8 } };

void main()
{
	gl_Position = vec4(corners[gl_VertexIndex], 0, 1);
	colour = mat3(1)[gl_VertexIndex];
}
