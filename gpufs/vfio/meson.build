vfio_pci = declare_dependency(
  link_with: static_library(
    'vfio-pci',
    'support.c', 'pci/device.c', 'pci/gpus.c', 'pci/iommu.c', 'pci/msix.c',
    dependencies: [common, dependency('pciaccess')],
  ),
  dependencies: common,
)

vfio_shared = static_library(
  'vfio-shared',
  'request.c', 'space.c', 'venus/commands.c', 'venus/ring.c',
  dependencies: common,
)

# For the daemon: server.h.
vfio_server = declare_dependency(
  link_with: static_library(
    'vfio-server',
    'server/connection.c', 'server/context.c', 'server/relay.c', 'server/server.c',
    'virtio/aperture.c', 'virtio/gpu.c', 'virtio/queue.c', 'virtio/transport.c',
    link_with: vfio_shared,
    dependencies: [vfio_pci, threads],
  ),
  dependencies: [vfio_pci, threads],
)

vfio_generated = custom_target(
  'vfio-engine',
  output: ['engine.gen.h', 'engine.gen.c'],
  command: [generate, 'engine', registry, '@OUTDIR@'],
  depend_files: [generator_files, files('../../wire/gen/engine.py')],
)

# For the worker: engine.h.
vfio_engine = declare_dependency(
  link_with: static_library(
    'vfio-engine',
    'engine/commands.c', 'engine/descriptors.c', 'engine/device.c', 'engine/engine.c',
    'engine/channel.c', 'engine/connection.c', 'engine/marker.c', 'engine/memory.c',
    'engine/object.c', 'engine/physical.c', 'engine/pipelines.c', 'engine/queries.c',
    'engine/sync.c', vfio_generated,
    link_with: vfio_shared,
    dependencies: [common, threads],
  ),
  dependencies: [common, threads],
)
