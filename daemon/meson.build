daemon_deps = [internal_dep, dependency('fuse3', version: '>= 3.10'), dependency('json-c'),
               dependency('libseccomp', version: '>= 2.5'), dependency('threads')]
daemon_include = include_directories('.')

# For `clone` alone. It is under the GPL, which is why the library does without it.
daemon_deps += cc.find_library('mtd', has_headers: 'libmtd.h')

daemon_sources = files(
  'board/board.c', 'board/buses.c', 'board/control.c', 'board/job.c', 'board/json.c',
  'board/status.c', 'board/summary.c', 'board/trace.c', 'board/watch.c',
  'bridge/bridge.c', 'bridge/translate.c',
  'cli/chips.c', 'cli/cli.c', 'cli/clone.c', 'cli/create.c', 'cli/ctl.c', 'cli/dump_options.c',
  'cli/export.c', 'cli/import.c', 'cli/info.c', 'cli/map.c', 'cli/mount.c', 'cli/options.c',
  'cli/paths.c', 'cli/plan.c', 'cli/report.c', 'cli/run.c', 'cli/source.c', 'cli/sweep.c',
  'cli/target.c', 'cli/umount.c',
  'cuse/cuse.c', 'cuse/node.c', 'cuse/position.c', 'cuse/retry.c', 'cuse/seeks.c',
  'dump/clone.c', 'dump/device.c', 'dump/dump.c', 'dump/export.c', 'dump/file.c', 'dump/import.c',
  'dump/progress.c',
  'fuse/caller.c', 'fuse/control_file.c', 'fuse/filesystem.c', 'fuse/folders.c', 'fuse/mtd_file.c',
  'fuse/node.c', 'fuse/raw_file.c', 'fuse/requests.c', 'fuse/spidev_file.c', 'fuse/text_files.c',
  'host/host.c', 'host/link.c', 'host/mounts.c', 'host/process.c',
  'plan/chance.c', 'plan/payload.c', 'plan/plan.c', 'plan/print.c', 'plan/warnings.c',
  'report/health.c', 'report/page.c', 'report/report.c', 'report/survey.c', 'report/timeline.c',
  'report/wearing.c',
  'run/command.c', 'run/fd_calls.c', 'run/filter.c', 'run/path_calls.c', 'run/paths.c', 'run/run.c',
  'run/supervisor.c', 'run/traps.c',
  'serprog/connection.c', 'serprog/protocol.c', 'serprog/pty.c', 'serprog/tcp.c', 'serprog/way.c',
  'server/client.c', 'server/server.c',
  'sweep/capture.c', 'sweep/findings.c', 'sweep/html.c', 'sweep/interrupt.c', 'sweep/junit.c',
  'sweep/points.c', 'sweep/power.c', 'sweep/production.c', 'sweep/record.c', 'sweep/replay.c',
  'sweep/results.c', 'sweep/rig.c', 'sweep/scratch.c', 'sweep/stage.c', 'sweep/sweep.c',
  'sweep/text.c', 'sweep/workers.c',
)
subdir('report')

# Everything but main(), so that tests and fuzzers can link it.
daemon_lib = static_library('flashemu-daemon', daemon_sources, c_args: strict_args,
                            include_directories: daemon_include, dependencies: daemon_deps)
daemon_dep = declare_dependency(link_whole: daemon_lib, include_directories: daemon_include,
                                dependencies: daemon_deps)

flashemu = executable('flashemu', 'main.c', c_args: strict_args, dependencies: daemon_dep,
                      install: true)

install_data('cli/completion.bash', rename: 'flashemu',
             install_dir: get_option('datadir') / 'bash-completion/completions')

# With the prefix /usr, this is where DKMS looks for a module's source.
install_subdir('bridge/module', strip_directory: true,
               exclude_files: ['.clang-format', '.clang-tidy'],
               install_dir: 'src/flashemu-bridge-' + meson.project_version())
