subdir('common')
subdir('host')
subdir('vfio')
subdir('worker')

executable(
  'gpufs',
  'ask.c', 'context.c', 'ctl.c', 'directories.c', 'environment.c', 'feed.c', 'files.c', 'gpu.c',
  'guards.c', 'handle.c', 'jam.c', 'launch.c', 'log.c', 'loop.c', 'main.c', 'manifests.c',
  'metrics.c', 'mount.c', 'names.c', 'options.c', 'process.c', 'service.c', 'stale.c', 'status.c',
  'stream.c', 'tree.c', 'turns.c', 'user.c', 'verbs.c',
  'limits/account.c', 'limits/family.c', 'limits/policy.c', 'limits/rules.c', 'limits/subuid.c',
  'limits/watchdog.c',
  c_args: '-DGPUFS_WORKER="@0@"'.format(get_option('libexecdir') / 'gpufs-worker'),
  dependencies: [common, vfio_server, dependency('fuse3', version: '>= 3.11')],
  install: true,
)
