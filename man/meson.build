scdoc = find_program('scdoc', required: false)
if not scdoc.found()
  subdir_done()
endif

format = find_program('format.sh')
pages = [
  'gpubind.1', 'gpucheck.1', 'gpufs.1', 'gpufs.4', 'gpufs-limits.5', 'gpurun.1', 'gputop.1',
  'libvkfs.7', 'mount.gpufs.8',
]
foreach page : pages
  custom_target(
    page,
    input: page + '.scd',
    output: page,
    command: [format, scdoc],
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[-1],
  )
endforeach
