#version 450
// Each pixel holds its own column and row.
layout(location = 0) out uvec4 pixel;

void main()
{
	pixel = uvec4(gl_FragCoord.xy, 0, 255);
}
