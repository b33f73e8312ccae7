executable('subject', 'subject.c', dependencies: kit)

if cmocka.found()
  executable('roundtrip', 'roundtrip.c', dependencies: [wire, cmocka])
endif
