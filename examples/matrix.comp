// Multiplies two matrices of floats, a tile of each at a time. All three are stored row by row.
#version 450
layout(local_size_x = 16, local_size_y = 16) in;
layout(binding = 0) readonly buffer Left { float left[]; };
layout(binding = 1) readonly buffer Right { float right[]; };
layout(binding = 2) writeonly buffer Product { float product[]; };
layout(push_constant) uniform Shape { uint rows, inner, columns; };

shared float left_tile[16][16], right_tile[16][16];

void main()
{
	uvec2 at = gl_GlobalInvocationID.xy, local = gl_LocalInvocationID.xy;
	float sum = 0;

	for (uint start = 0; start < inner; start += 16) {
		uvec2 k = start + local;

		left_tile[local.y][local.x] = at.y < rows && k.x < inner ? left[at.y * inner + k.x] : 0;
		right_tile[local.y][local.x] =
			at.x < columns && k.y < inner ? right[k.y * columns + at.x] : 0;
		barrier();
		for (uint i = 0; i < 16; i++)
			sum += left_tile[local.y][i] * right_tile[i][local.x];
		barrier();
	}
	if (at.y < rows && at.x < columns)
		product[at.y * columns + at.x] = sum;
}
