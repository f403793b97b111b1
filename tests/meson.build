cmocka = dependency('cmocka', required: tests)
if not cmocka.found()
  subdir_done()
endif

bash = find_program('bash')
list_files = [bash, '-c', 'shopt -s nullglob; printf "%s\\n" $1', 'bash']

subdir('unit')
subdir('fuzz')
if get_option('program')
  subdir('tools')
  subdir('compat')
  subdir('package')
  subdir('vm')
  subdir('bench')
endif
