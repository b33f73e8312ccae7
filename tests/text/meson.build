if cmocka.found()
  executable('roundtrip', 'roundtrip.c', dependencies: [wire, cmocka])
endif
