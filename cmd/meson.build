executable(
  'gpurun',
  'gpurun.c', 'mounts.c', 'recorder.c',
  c_args: [
    '-DGPUFS_DAEMON="@0@"'.format(get_option('bindir') / 'gpufs'),
    '-DGPUFS_MANIFEST="@0@"'.format(icd_folder / icd_manifest),
  ],
  dependencies: wire,
  install: true,
)

executable('gpubind', 'gpubind.c', dependencies: vfio_pci, install: true)

executable(
  'gputop',
  'gputop/main.c', 'gputop/sample.c', 'gputop/screen.c', 'gputop/tables.c', 'mounts.c',
  include_directories: top,
  dependencies: dependency('ncursesw'),
  install: true,
)
