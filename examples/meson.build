# NAME.STAGE becomes NAME.STAGE.h, which defines the array NAME_code.
glsl = generator(
  find_program('glslangValidator'),
  output: '@PLAINNAME@.h',
  arguments: ['--quiet', '-V', '--vn', '@BASENAME@_code', '-o', '@OUTPUT@', '@INPUT@'],
)

executable('compute', 'compute.c', glsl.process('collatz.comp'), dependencies: vulkan)
executable('leaky', 'leaky.c', dependencies: vulkan)
