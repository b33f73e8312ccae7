// A Gaussian blur of packed 8-bit RGB, as in a PPM file after its header.
//
//   run blur FROM TO groups=X,Y push=WIDTH,HEIGHT
//
// X and Y are the width and height over 16, rounded up. Both buffers hold 3 * WIDTH * HEIGHT
// bytes, rounded up to a multiple of 4.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) readonly buffer From { uint from[]; };
layout(binding = 1) buffer To { uint to[]; };
layout(push_constant) uniform Push { ivec2 size; };

const int radius = 6;
const float sigma = 3.0;

uint load(int at)
{
	return from[at / 4] >> at % 4 * 8 & 0xffu;
}

// Neighbouring pixels share a word, so a plain store would undo theirs.
void store(int at, uint value)
{
	atomicAnd(to[at / 4], ~(0xffu << at % 4 * 8));
	atomicOr(to[at / 4], value << at % 4 * 8);
}

int offset_of(ivec2 pixel)
{
	pixel = clamp(pixel, ivec2(0), size - 1);
	return 3 * (pixel.y * size.x + pixel.x);
}

void main()
{
	ivec2 pixel = ivec2(gl_GlobalInvocationID.xy);
	if (any(greaterThanEqual(pixel, size)))
		return;

	vec4 sum = vec4(0);
	for (int y = -radius; y <= radius; y++) {
		for (int x = -radius; x <= radius; x++) {
			int at = offset_of(pixel + ivec2(x, y));
			float weight = exp(-float(x * x + y * y) / (2 * sigma * sigma));
			sum += weight * vec4(load(at), load(at + 1), load(at + 2), 1);
		}
	}
	for (int channel = 0; channel < 3; channel++)
		store(offset_of(pixel) + channel, uint(round(sum[channel] / sum.w)));
}
