cmocka = dependency('cmocka', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

subdir('unit')
if get_option('program')
  subdir('tools')
  subdir('vm')
endif
