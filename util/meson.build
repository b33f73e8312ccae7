util = declare_dependency(
  link_with: static_library(
    'util',
    'digits.c', 'eventcount.c', 'fault.c', 'hash.c', 'lines.c', 'message.c', 'mirror.c', 'spin.c',
    include_directories: top,
    gnu_symbol_visibility: 'hidden',
  ),
  include_directories: top,
)
