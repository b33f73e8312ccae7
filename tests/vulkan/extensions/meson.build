executable('statistics', 'statistics.c', dependencies: kit)

# What Debian 12's lavapipe lacks. tests/extensions.bats runs it on a newer one.
if cmocka.found() and vulkan_version.version_compare('>= 1.4')
  executable(
    'extensions',
    'core14.c', 'descriptors.c', 'hostcopy.c', 'matrices.c', 'placed.c', 'rays.c', 'scene.c', 'shared.c',
    link_whole: suite,
    dependencies: [kit, cmocka],
  )
endif

# It needs a mount on which sparse resources are offered.
if cmocka.found()
  executable('sparse', 'sparse.c', link_whole: suite, dependencies: [kit, cmocka])
endif
