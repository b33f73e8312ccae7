common = declare_dependency(
  link_with: static_library(
    'common', 'fault.c', 'lines.c', 'message.c', 'mirror.c', 'orders.c', dependencies: wire,
  ),
  dependencies: wire,
)
