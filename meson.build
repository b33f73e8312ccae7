project(
  'gpufs', 'c', 'cpp',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'buildtype=debugoptimized', 'warning_level=2', 'b_lto=true'],
)

cc = meson.get_compiler('c')
top = include_directories('.')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DGPUFS_VERSION="@0@"'.format(meson.project_version()),
  '-Wshadow',
  # Vulkan and FUSE dictate signatures, and Vulkan's structs are mostly left as zeroes.
  '-Wno-unused-parameter',
  '-Wno-missing-field-initializers',
  # Vulkan's pNext chains are read through pointers of other types.
  '-fno-strict-aliasing',
  language: 'c',
)

threads = dependency('threads')
vulkan = dependency('vulkan')
vulkan_headers = vulkan.partial_dependency(compile_args: true, includes: true)

# The headers and their vk.xml decide what can be offered. The loader may be older.
vulkan_prefix = get_option('vulkan_headers')
if vulkan_prefix == ''
  vulkan_prefix = vulkan.get_variable('prefix')
else
  add_project_arguments('-isystem' + vulkan_prefix / 'include', language: ['c', 'cpp'])
endif
vulkan_version = []
foreach part : ['MAJOR', 'MINOR', 'PATCH']
  vulkan_version += cc.compute_int(
    'VK_API_VERSION_@0@(VK_HEADER_VERSION_COMPLETE)'.format(part),
    prefix: '#include <vulkan/vulkan_core.h>',
    args: '-I' + vulkan_prefix / 'include',
  ).to_string()
endforeach
vulkan_version = '.'.join(vulkan_version)

subdir('util')
subdir('wire')
subdir('gpufs')
subdir('libvkfs')
subdir('cmd')
subdir('man')
subdir('system')
install_subdir(
  'examples',
  exclude_files: 'meson.build',
  install_dir: get_option('datadir') / 'doc/gpufs',
)
if not get_option('tests')
  subdir_done()
endif

subdir('examples')
subdir('tests/vulkan')
subdir('tests/vulkan/extensions')
subdir('tests/windows')
subdir('tests/fuzz')
subdir('tests/hostile')
subdir('tests/radv')
subdir('tests/vfio')
subdir('tests/text')
subdir('bench')
