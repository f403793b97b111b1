daemon_sources += files(
  'call.c', 'change_calls.c', 'command.c', 'fd_calls.c', 'files.c', 'filter.c', 'guards.c',
  'hints.c', 'io_calls.c', 'listings.c', 'loader.c', 'overlay.c', 'path_calls.c', 'paths.c',
  'redirect.c', 'run.c', 'socket_calls.c', 'storage_guards.c', 'supervisor.c', 'traps.c', 'tree.c',
  'workers.c',
)
