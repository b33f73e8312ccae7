libdrm = dependency('libdrm', required: false)
if libdrm.found()
  shared_module(
    'gem', 'gem.c',
    dependencies: [libdrm.partial_dependency(compile_args: true), dependency('dl'), threads],
    # It is preloaded into programs that have no sanitizer.
    override_options: ['b_sanitize=none'],
  )
endif
