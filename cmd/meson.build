executable(
  'gpurun',
  'gpurun.c', 'mounts.c',
  c_args: [
    '-DGPUFS_DAEMON="@0@"'.format(get_option('bindir') / 'gpufs'),
    '-DGPUFS_MANIFEST="@0@"'.format(icd_folder / icd_manifest),
  ],
  include_directories: top,
  install: true,
)

executable('gpubind', 'gpubind.c', dependencies: vfio_pci, install: true)
