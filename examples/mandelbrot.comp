// The Mandelbrot set in black, and around it how soon each point escapes.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0, rgba8) uniform writeonly image2D picture;
layout(push_constant) uniform View { vec2 centre; float width; };

const int most = 256;

void main()
{
	ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(picture);
	vec2 c = centre + (vec2(at) + 0.5 - vec2(size) / 2) * width / size.x, z = vec2(0);
	int steps = 0;

	for (; steps < most && dot(z, z) < 256; steps++)
		z = vec2(z.x * z.x - z.y * z.y, 2 * z.x * z.y) + c;
	float smoothed = max(steps - log2(log2(max(dot(z, z), 4))) + 2, 0);
	vec3 colour = 0.55 + 0.45 * cos(3 + sqrt(smoothed) + vec3(0, 0.6, 1));

	if (all(lessThan(at, size)))
		imageStore(picture, at, vec4(steps == most ? vec3(0) : colour, 1));
}
