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
const int side = 16;
const int span = side + 2 * radius;

// The group's pixels with a margin, and then the same blurred along their rows.
shared vec3 tile[span][span];
shared vec3 smeared[span][side];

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

float weight(int distance)
{
	return exp(-float(distance * distance) / (2 * sigma * sigma));
}

void main()
{
	ivec2 corner = ivec2(gl_WorkGroupID.xy) * side, local = ivec2(gl_LocalInvocationID.xy);

	for (int i = int(gl_LocalInvocationIndex); i < span * span; i += side * side) {
		int at = offset_of(corner - radius + ivec2(i % span, i / span));
		tile[i / span][i % span] = vec3(load(at), load(at + 1), load(at + 2));
	}
	barrier();

	for (int y = local.y; y < span; y += side) {
		vec4 sum = vec4(0);
		for (int d = -radius; d <= radius; d++)
			sum += weight(d) * vec4(tile[y][local.x + radius + d], 1);
		smeared[y][local.x] = sum.rgb / sum.w;
	}
	barrier();

	vec4 sum = vec4(0);
	for (int d = -radius; d <= radius; d++)
		sum += weight(d) * vec4(smeared[local.y + radius + d][local.x], 1);
	if (all(lessThan(corner + local, size)))
		for (int channel = 0; channel < 3; channel++)
			store(offset_of(corner + local) + channel, uint(round(sum[channel] / sum.w)));
}
