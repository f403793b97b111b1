daemon_sources += files(
  'host.c', 'identity.c', 'link.c', 'mounts.c', 'process.c', 'temporary.c', 'whole_file.c',
)
