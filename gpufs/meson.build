subdir('common')
subdir('host')
subdir('vfio')
subdir('worker')

executable(
  'gpufs',
  'main.c',
  'process/interrupt.c', 'process/log.c', 'process/loop.c', 'process/mount_point.c', 'process/options.c',
  'process/passthrough.c', 'process/procfs.c', 'process/service.c', 'process/stale.c',
  'process/task.c', 'users/lookup.c', 'contexts/ring_file.c', 'fs/dir_lock_probe.c',
  'users/account.c', 'users/fair_queue.c', 'users/policy.c', 'users/process_group.c',
  'users/rules.c', 'users/subuid.c', 'users/user.c', 'users/watchdog.c',
  'contexts/context.c', 'contexts/discovery.c', 'contexts/environment.c', 'contexts/gpu.c',
  'contexts/manifests.c', 'contexts/nvidia.c', 'contexts/probe.c', 'contexts/rpc.c',
  'contexts/sandbox_layers.c', 'contexts/search.c', 'contexts/spawn.c', 'contexts/stream.c',
  'fs/ctl.c', 'fs/ctl_write.c',
  'fs/dir_lock.c', 'fs/directories.c', 'fs/files.c', 'fs/handle.c', 'fs/line_stream.c',
  'fs/metrics.c', 'fs/mount.c', 'fs/names.c', 'fs/status.c', 'fs/tree.c', 'fs/verbs.c',
  c_args: '-DGPUFS_WORKER="@0@"'.format(get_option('libexecdir') / 'gpufs-worker'),
  dependencies: [common, vfio_server, dependency('fuse3', version: '>= 3.14')],
  install: true,
)
