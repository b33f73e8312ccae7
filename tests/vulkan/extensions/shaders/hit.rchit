#version 460
#extension GL_EXT_ray_tracing : require
layout(location = 0) rayPayloadInEXT uint answer;

void main()
{
	answer = uint(round(10 * gl_HitTEXT)) + 1000 * gl_InstanceCustomIndexEXT;
}
