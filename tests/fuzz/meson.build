# ./dev fuzz builds these with clang. Any other build only knows of them, for the linter.
targets = {
  'ctl': [],
  'limits': files('../../gpufs/users/rules.c'),
  'ring': [],
  'text': [],
}
foreach name, sources : targets
  executable(
    name, name + '.c', sources,
    dependencies: common,
    link_args: '-fsanitize=fuzzer',
    build_by_default: false,
  )
endforeach
