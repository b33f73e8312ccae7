# The kit sets Vulkan up for the suites and for the benchmark, which needs no cmocka.
kit = declare_dependency(
  link_with: static_library(
    'kit',
    'kit/buffer.c', 'kit/commands.c', 'kit/frame.c', 'kit/gpu.c', 'kit/kernel.c',
    glsl.process('shaders/add.comp'),
    dependencies: [vulkan, threads],
  ),
  include_directories: '.',
  dependencies: [vulkan, threads],
)

executable('tenant', 'tenant.c', dependencies: kit)
executable('leaver', 'leaver.c', dependencies: kit)
executable('placement', 'placement.c', dependencies: kit)
executable(
  'stress',
  'stress/common.c', 'stress/failing.c', 'stress/main.c', 'stress/program.c', 'stress/shell.c',
  dependencies: kit,
)

cmocka = dependency('cmocka', required: false)
if not cmocka.found()
  subdir_done()
endif

executable('hotpath', 'hotpath.c', dependencies: kit)

# The one test that needs VkFFT builds this, so that nothing else waits for its huge header.
executable(
  'fft', 'fourier/main.c', 'fourier/transform.cpp',
  dependencies: [
    kit, cc.find_library('m'),
    dependency('spirv', required: false), dependency('glslang'), dependency('SPIRV-Tools'),
  ],
  override_options: ['optimization=0'],
  build_by_default: false,
)

shared_module(
  'standin',
  'standin/driver.c', 'standin/failure.c', 'standin/instance.c', 'standin/memory.c',
  'standin/physical.c', 'standin/profile.c', 'standin/queue.c', 'standin/resource.c',
  'standin/uncached.c',
  gnu_symbol_visibility: 'hidden',
  # It may be preloaded into programs that have no sanitizer, and it handles SIGSEGV.
  override_options: ['b_sanitize=none'],
  link_args: '-Wl,-z,nodelete',
  include_directories: top,
  dependencies: [vulkan_headers, threads],
)
configure_file(
  input: 'standin/standin.json.in',
  output: 'standin.json',
  configuration: {'version': vulkan_version},
)

suite = static_library('suite', 'image.c', 'suite.c', 'tree.c', dependencies: [kit, cmocka])
suites = {
  'compute': [
    'compute/descriptors.c', 'compute/dispatch.c', 'compute/objects.c',
    glsl.process('shaders/address.comp', 'shaders/gather.comp'),
  ],
  'graphics': [
    'graphics/drawing.c', 'graphics/ignored.c', 'graphics/queries.c', 'graphics/scene.c',
    glsl.process('shaders/corner.vert', 'shaders/flat.frag', 'shaders/textured.frag'),
  ],
  'errors': ['errors/failures.c'],
  'memory': ['memory/changes.c', 'memory/imports.c', 'memory/mappings.c', 'memory/sizes.c'],
  'pools': ['pools/commands.c', 'pools/descriptors.c', 'pools/ledger.c'],
  'process': [
    'process/batches.c', 'process/blocking.c', 'process/cancel.c', 'process/common.c',
    'process/descriptors.c', 'process/fork.c', 'process/pictures.c',
  ],
  'queues': ['queues/families.c'],
  'states': ['states/model.c', 'states/walk.c'],
  'sync': ['sync/primitives.c', 'sync/threads.c'],
}
foreach name, sources : suites
  executable(name, sources, link_whole: suite, dependencies: [kit, cmocka])
endforeach
