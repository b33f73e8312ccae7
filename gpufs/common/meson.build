common = declare_dependency(
  link_with: static_library(
    'common', 'application.c', 'worker_config.c',
    dependencies: wire,
  ),
  dependencies: wire,
)
