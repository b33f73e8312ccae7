# These run in the guest of ./dev vm. tests/vfio-engine.bats lists the tests in drive.
executable(
  'drive',
  'drive.c', 'loss.c', 'memory.c', 'rig.c', 'work.c',
  glsl.process('../../examples/collatz.comp'),
  dependencies: [vfio_engine, vfio_server],
)

executable('doomed', 'doomed.c', dependencies: kit)
