#version 450
// As hold.comp, but counts its runs, and the groups that have started.
layout(local_size_x = 16) in;
layout(binding = 0) coherent buffer Gate { uint open, runs, groups; };

void main()
{
	if (gl_GlobalInvocationID == uvec3(0))
		atomicAdd(runs, 1);
	if (gl_LocalInvocationIndex == 0)
		atomicAdd(groups, 1);
	while (atomicAdd(open, 0) == 0)
		;
}
