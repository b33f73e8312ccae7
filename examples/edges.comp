// Sobel's filter: each channel becomes the steepness of its slope.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) uniform sampler2D from;
layout(binding = 1, rgba8) uniform writeonly image2D to;

void main()
{
	ivec2 at = ivec2(gl_GlobalInvocationID.xy), size = imageSize(to);
	vec3 across = vec3(0), down = vec3(0);

	if (any(greaterThanEqual(at, size)))
		return;
	for (int y = -1; y <= 1; y++) {
		for (int x = -1; x <= 1; x++) {
			vec3 near = texelFetch(from, clamp(at + ivec2(x, y), ivec2(0), size - 1), 0).rgb;

			across += near * x * (2 - abs(y));
			down += near * y * (2 - abs(x));
		}
	}
	imageStore(to, at, vec4(sqrt(across * across + down * down) / 4, 1));
}
