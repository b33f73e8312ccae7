executable('compute', 'compute.c', glsl.process('collatz.comp'), dependencies: vulkan)
executable('leaky', 'leaky.c', dependencies: vulkan)
