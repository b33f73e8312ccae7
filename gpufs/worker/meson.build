cpp = meson.get_compiler('cpp')

# Debian 12's glslang.pc names a library that is not there, and newer versions have fewer of these.
glslang = [cpp.find_library('glslang'), cpp.find_library('glslang-default-resource-limits')]
foreach name : ['MachineIndependent', 'OSDependent', 'HLSL', 'OGLCompiler', 'GenericCodeGen', 'SPIRV']
  glslang += cpp.find_library(name, required: false)
endforeach

executable(
  'gpufs-worker',
  'main.c',
  'objects/account.c', 'objects/call.c', 'objects/chunk_list.c', 'objects/cmdbuf.c',
  'objects/cmdpool.c', 'objects/descpool.c', 'objects/descset.c', 'objects/label.c',
  'objects/layouts.c', 'objects/object.c', 'objects/pipeline.c', 'objects/reflect.c',
  'objects/resource.c', 'objects/state.c', 'objects/worker.c',
  'sandbox/audit.c', 'sandbox/calls.c', 'sandbox/files.c', 'sandbox/identity.c',
  'sandbox/sandbox.c',
  'memory/block.c', 'memory/coherence.c', 'memory/external.c', 'memory/preinitialized.c',
  'memory/types.c', 'image/buffer_transfer.c', 'shell/host_copy.c', 'probe/trial.c',
  'memory/binding.c', 'memory/budget.c', 'memory/hostcopy.c', 'memory/memory.c',
  'memory/shadow_copy.c', 'memory/sharing.c', 'memory/sparse.c', 'memory/write_set.c',
  'queue/device.c', 'queue/engine.c', 'queue/present.c', 'queue/queue.c', 'queue/submit.c',
  'queue/submit_thread.c',
  'queue/host_wait.c',
  'ring/blocking_call.c', 'ring/reader.c', 'ring/reply.c', 'ring/ring_server.c',
  'image/format.c', 'image/frame.c', 'image/internal_submit.c', 'image/png.c', 'image/transfer.c',
  'text/reference.c',
  'trace/events.c', 'trace/observe.c', 'trace/recording.c', 'trace/trace.c',
  'shell/buffer.c', 'shell/completion.c', 'shell/contents.c', 'shell/glsl.c', 'shell/graphics.c',
  'shell/image.c', 'shell/layout.c', 'shell/program.c', 'shell/shell.c', 'shell/source.c',
  'shell/spirv.c', 'shell/spirv_amend.c', 'shell/start.c', 'shell/stoppable.c',
  'verbs/bound.c', 'verbs/cmdpool.c', 'verbs/descpool.c', 'verbs/descset.c', 'verbs/draw.c',
  'verbs/record.c', 'verbs/run.c',
  'script/check.c', 'script/lookup.c', 'script/replay.c', 'script/script.c',
  'tree/deferred_open.c',
  'tree/files.c', 'tree/names.c', 'tree/pixels.c', 'tree/serve.c', 'tree/status.c', 'tree/view.c',
  'extensions/acceleration.c', 'extensions/offer.c',
  'probe/probe.c',
  dependencies: [
    common, host_engine, vfio_engine, threads, glslang,
    dependency('libseccomp'),
    dependency('SPIRV-Tools'), dependency('spng'), dependency('spirv-cross-c-shared'),
  ],
  implicit_include_directories: false,
  link_language: 'cpp',
  install: true,
  install_dir: get_option('libexecdir'),
)
