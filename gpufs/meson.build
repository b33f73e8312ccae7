subdir('common')
subdir('host')
subdir('vfio')
subdir('worker')

executable(
  'gpufs',
  'ask.c', 'context.c', 'ctl.c', 'directories.c', 'files.c', 'gpu.c', 'handle.c', 'loop.c',
  'main.c', 'manifests.c', 'mount.c', 'names.c', 'options.c', 'process.c', 'launch.c', 'status.c',
  'feed.c', 'stream.c', 'tree.c', 'user.c', 'verbs.c',
  c_args: '-DGPUFS_WORKER="@0@"'.format(get_option('libexecdir') / 'gpufs-worker'),
  dependencies: [common, vfio_server, dependency('fuse3', version: '>= 3.11')],
  install: true,
)
