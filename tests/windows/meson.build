# One suite for each window system. tests/windows.bats gives them their displays.
x11 = [dependency('x11-xcb', required: false), dependency('xcb')]
protocols = dependency('wayland-protocols', required: false)
if not (cmocka.found() and x11[0].found() and protocols.found())
  subdir_done()
endif

xdg_shell = []
foreach kind, file : { 'client-header': 'xdg-shell.h', 'private-code': 'xdg-shell.c' }
  xdg_shell += custom_target(
    input: protocols.get_variable('pkgdatadir') / 'stable/xdg-shell/xdg-shell.xml',
    output: file,
    command: [find_program('wayland-scanner'), kind, '@INPUT@', '@OUTPUT@'],
  )
endforeach

everywhere = static_library(
  'everywhere', 'stage.c', 'swapchain.c', '../vulkan/pools/ledger.c', dependencies: [kit, cmocka],
)
systems = {
  'headless': { 'sources': ['headless.c'] },
  'wayland': { 'sources': ['shown.c', 'wayland.c', xdg_shell], 'needs': dependency('wayland-client') },
  'xcb': { 'sources': ['shown.c', 'x11.c'], 'needs': x11, 'flags': '-DWITH_XLIB=0' },
  'xlib': { 'sources': ['shown.c', 'x11.c'], 'needs': x11, 'flags': '-DWITH_XLIB=1' },
}
foreach name, system : systems
  executable(
    name, system['sources'],
    c_args: system.get('flags', []),
    link_whole: [suite, everywhere],
    dependencies: [kit, cmocka, system.get('needs', [])],
  )
endforeach
