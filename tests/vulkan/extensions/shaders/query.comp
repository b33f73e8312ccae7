// Shoots ray i down from (i, 0), and writes ten times its distance plus 1000 times the instance.
#version 460
#extension GL_EXT_ray_query : require
layout(local_size_x = 64) in;
layout(binding = 0) uniform accelerationStructureEXT scene;
layout(binding = 1) buffer Hits { uint hits[]; };

void main()
{
	uint i = gl_GlobalInvocationID.x;
	rayQueryEXT query;

	rayQueryInitializeEXT(query, scene, gl_RayFlagsOpaqueEXT, 0xff, vec3(i, 0, 0), 0, vec3(0, 0, 1), 100);
	while (rayQueryProceedEXT(query)) {}
	hits[i] = 0;
	if (rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT)
		hits[i] = uint(round(10 * rayQueryGetIntersectionTEXT(query, true))) +
			  1000 * rayQueryGetIntersectionInstanceCustomIndexEXT(query, true);
}
