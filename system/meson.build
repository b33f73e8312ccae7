# What ties gpufs into a system. It all goes under the prefix; docs/install.md says what finds it.
places = {
  'prefix': get_option('prefix'),
  'bindir': get_option('prefix') / get_option('bindir'),
  'datadir': get_option('prefix') / get_option('datadir'),
  'version': meson.project_version(),
  'library': get_option('libdir') / 'libvkfs.so',
  'manifest': icd_folder / icd_manifest,
}
configure_file(
  input: 'gpufs.service.in', output: 'gpufs.service',
  configuration: places, install_dir: 'lib/systemd/system',
)
configure_file(
  input: 'mount.gpufs.in', output: 'mount.gpufs',
  configuration: places, install_dir: get_option('sbindir'), install_mode: 'rwxr-xr-x',
)
configure_file(
  input: 'cdi.json.in', output: 'cdi.json',
  configuration: places, install_dir: get_option('datadir') / 'gpufs',
)
install_data('gpufs-devices.service', install_dir: 'lib/systemd/system')
install_data('70-gpufs.rules', install_dir: 'lib/udev/rules.d')
install_data('gpufs.sysusers', rename: 'gpufs.conf', install_dir: 'lib/sysusers.d')

completions = get_option('datadir') / 'bash-completion/completions'
install_data('completion.bash', rename: 'gpufs', install_dir: completions)
foreach command : ['gpubind', 'gpucheck', 'gpurun', 'gputop']
  install_symlink(command, pointing_to: 'gpufs', install_dir: completions)
endforeach
