icd_generated = custom_target(
  'icd',
  output: ['entries.gen.h', 'entries.gen.c'],
  command: [generate, 'icd', registry, '@OUTDIR@'],
  depend_files: generator_files,
)

# Their libraries are loaded when a program first needs them.
window_headers = []
foreach name : ['wayland-client', 'xcb', 'xcb-present', 'xcb-shm']
  window_headers += dependency(name).partial_dependency(compile_args: true, includes: true)
endforeach

shared_module(
  'vkfs',
  'transport/attach.c', 'transport/call.c', 'transport/connection.c', 'transport/host.c',
  'transport/lock.c', 'transport/program.c', 'transport/registry.c', 'transport/stdio_guard.c',
  'memory/dirty_pages.c', 'memory/host_import.c', 'memory/mapping.c', 'memory/slab.c',
  'api/device.c', 'api/entry.c', 'api/graphics.c', 'api/hostcopy.c', 'api/instance.c',
  'api/memory.c', 'api/object.c', 'api/physical.c', 'api/pipeline.c', 'api/private.c',
  'api/properties.c', 'api/query.c', 'api/raytracing.c', 'api/resource.c', 'api/scratch.c',
  'api/pools/cmdpool.c', 'api/pools/descpool.c', 'api/pools/descriptor.c', 'api/pools/layout.c',
  'api/pools/descriptor_buffer.c', 'api/pools/pool.c', 'api/pools/template.c',
  'api/queue/queue.c', 'api/queue/sync.c', 'api/queue/waits.c',
  'wsi/frame.c', 'wsi/headless.c', 'wsi/library.c', 'wsi/present.c', 'wsi/presenter.c',
  'wsi/surface.c', 'wsi/swapchain.c', 'wsi/wayland.c', 'wsi/x11.c',
  icd_generated,
  dependencies: [wire, threads, dependency('dl'), window_headers],
  implicit_include_directories: false,
  gnu_symbol_visibility: 'hidden',
  link_args: get_option('b_sanitize') == 'none' ? ['-Wl,--no-undefined'] : [],
  install: true,
)

# The library is named from the manifest's own folder, so that an installed tree can be moved.
icd_folder = get_option('datadir') / 'vulkan/icd.d'
icd_manifest = 'vkfs_icd.@0@.json'.format(host_machine.cpu())
to_prefix = ''
foreach step : icd_folder.split('/')
  to_prefix += '../'
endforeach
configure_file(
  input: 'vkfs_icd.json.in',
  output: icd_manifest,
  configuration: {
    'library': to_prefix / get_option('libdir') / 'libvkfs.so',
    'version': vulkan_version,
  },
  install_dir: icd_folder,
)
