cpp = meson.get_compiler('cpp')

# Debian 12's glslang.pc names a library that is not there, and newer versions have fewer of these.
glslang = [cpp.find_library('glslang'), cpp.find_library('glslang-default-resource-limits')]
foreach name : ['MachineIndependent', 'OSDependent', 'HLSL', 'OGLCompiler', 'GenericCodeGen', 'SPIRV']
  glslang += cpp.find_library(name, required: false)
endforeach

executable(
  'gpufs-worker',
  'account.c', 'call.c', 'cmdbuf.c', 'cmdpool.c', 'copying.c', 'courier.c', 'descpool.c',
  'descset.c', 'device.c', 'door.c', 'exposure.c', 'hostcopy.c', 'label.c', 'main.c', 'memory.c',
  'object.c', 'pipeline.c', 'present.c', 'probe.c', 'queue.c', 'reader.c', 'reflect.c',
  'resource.c', 'sharing.c', 'slow.c', 'state.c', 'submit.c', 'tape.c', 'worker.c',
  'sandbox/calls.c', 'sandbox/files.c', 'sandbox/identity.c', 'sandbox/sandbox.c',
  'shell/buffer.c', 'shell/cmdpool.c', 'shell/descpool.c', 'shell/glsl.c', 'shell/layout.c',
  'shell/program.c', 'shell/record.c', 'shell/run.c', 'shell/shell.c', 'shell/source.c',
  'shell/spirv.c', 'shell/start.c',
  'shell/bound.c', 'shell/descset.c', 'shell/draw.c', 'shell/graphics.c', 'shell/image.c',
  'image/chore.c', 'image/format.c', 'image/frame.c', 'image/layouts.c', 'image/png.c',
  'image/transfer.c',
  'text/guard.c', 'text/reference.c', 'text/replay.c', 'text/script.c',
  'watch/events.c', 'watch/observe.c', 'watch/recording.c', 'watch/trace.c',
  'tree/pixels.c',
  'tree/files.c', 'tree/names.c', 'tree/serve.c', 'tree/status.c', 'tree/view.c',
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
