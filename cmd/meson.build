# NAME.STAGE becomes NAME.STAGE.h, which defines the array NAME_code.
glsl = generator(
  find_program('glslangValidator'),
  output: '@PLAINNAME@.h',
  arguments: ['--quiet', '-V', '--vn', '@BASENAME@_code', '-o', '@OUTPUT@', '@INPUT@'],
)

mounts = declare_dependency(
  link_with: static_library(
    'mounts',
    'mounts.c', 'private_mount.c',
    c_args: [
      '-DGPUFS_DAEMON="@0@"'.format(get_option('bindir') / 'gpufs'),
      '-DGPUFS_MANIFEST="@0@"'.format(icd_folder / icd_manifest),
    ],
    dependencies: util,
  ),
  dependencies: util,
)

executable('gpurun', 'gpurun.c', 'recorder.c', dependencies: [mounts, wire], install: true)

executable(
  'gpucheck',
  'gpucheck/check.c', 'gpucheck/device.c', 'gpucheck/draw.c', 'gpucheck/main.c',
  'gpucheck/memory.c', 'gpucheck/work.c',
  glsl.process('gpucheck/half.vert', 'gpucheck/position.frag', 'gpucheck/square.comp'),
  dependencies: [mounts, vulkan, wire],
  install: true,
)

executable('gpubind', 'gpubind.c', dependencies: vfio_pci, install: true)

executable(
  'gputop',
  'gputop/main.c', 'gputop/sample.c', 'gputop/screen.c', 'gputop/tables.c',
  dependencies: [mounts, dependency('ncursesw')],
  install: true,
)
