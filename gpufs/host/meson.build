host_engine = declare_dependency(
  link_with: static_library('host', 'host.c', dependencies: [common, vulkan]),
  dependencies: vulkan,
)
