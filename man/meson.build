scdoc = find_program('scdoc', required: false)
if not scdoc.found()
  subdir_done()
endif

foreach page : ['gpubind.1', 'gpufs.1', 'gpufs.4', 'gpufs-limits.5', 'gpurun.1', 'gputop.1']
  custom_target(
    page,
    input: page + '.scd',
    output: page,
    command: scdoc,
    feed: true,
    capture: true,
    install: true,
    install_dir: get_option('mandir') / 'man' + page.split('.')[1],
  )
endforeach
