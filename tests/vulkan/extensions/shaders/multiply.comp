// C = A * B + C, on one subgroup's cooperative matrices. Debian 12's glslang cannot compile this.
#version 460
#extension GL_KHR_cooperative_matrix : require
#extension GL_KHR_memory_scope_semantics : require
#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
layout(local_size_x_id = 0) in;
layout(constant_id = 1) const uint M = 1;
layout(constant_id = 2) const uint N = 1;
layout(constant_id = 3) const uint K = 1;
layout(binding = 0) buffer Factors { float16_t factors[]; };
layout(binding = 1) buffer Sum { float sum[]; };

void main()
{
	const int order = gl_CooperativeMatrixLayoutRowMajor;
	coopmat<float16_t, gl_ScopeSubgroup, M, K, gl_MatrixUseA> a;
	coopmat<float16_t, gl_ScopeSubgroup, K, N, gl_MatrixUseB> b;
	coopmat<float, gl_ScopeSubgroup, M, N, gl_MatrixUseAccumulator> c;

	coopMatLoad(a, factors, 0, K, order);
	coopMatLoad(b, factors, M * K, N, order);
	coopMatLoad(c, sum, 0, N, order);
	c = coopMatMulAdd(a, b, c);
	coopMatStore(c, sum, 0, N, order);
}
