python = find_program('python3')
registry = vulkan_prefix / 'share/vulkan/registry/vk.xml'
generate = [python, '-B', files('gen/main.py')]
generator_files = files(
  'commands.tsv', 'extensions.tsv', 'gpufs.xml',
  'gen/capabilities.py', 'gen/codec.py', 'gen/commands.py', 'gen/exceptions.py',
  'gen/hazards.py', 'gen/icd.py', 'gen/model.py', 'gen/offer.py', 'gen/registry.py',
  'gen/schema.py', 'gen/source.py', 'gen/verdicts.py', registry,
)

wire_generated = custom_target(
  'wire',
  output: [
    'commands.gen.h', 'caller.gen.c', 'callee.gen.c', 'schema.gen.c', 'capabilities.gen.c',
    'extensions.gen.c',
  ],
  command: [generate, 'wire', registry, '@OUTDIR@'],
  depend_files: generator_files,
)

wire = declare_dependency(
  link_with: static_library(
    'wire',
    'decoder.c', 'encoder.c', 'extensions.c', 'ring.c', wire_generated,
    'text/number.c', 'text/parse.c', 'text/print.c', 'text/schema.c', 'text/syntax.c',
    include_directories: top,
    dependencies: [util, vulkan_headers],
    gnu_symbol_visibility: 'hidden',
  ),
  sources: wire_generated[0],
  include_directories: top,
  dependencies: [util, vulkan_headers],
)
