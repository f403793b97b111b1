/* Process 1 of the command's namespaces: starts the command, and waits for it. */
#include "runners/guest/init/init.h"
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/personality.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* How long to wait for processes that the command leaves running, such as a `tee` on its output. */
#define GRACE_MS 500

/* `proc` is init's /proc. Its link `self` gives this process's PID in init's namespace. */
static _Noreturn void become_command(const struct command *command, int proc)
{
	const struct wire_start *start = command->start;
	char self[16] = "";

	setsid();
	for (int stream = 0; stream < 3; stream++)
		dup2(command->streams[stream], stream);
	if (start->terminals & 1)
		ioctl(STDIN_FILENO, TIOCSCTTY, 0);
	for (int number = 1; number < 32; number++)
		signal(number, start->ignored_signals >> number & 1 ? SIG_IGN : SIG_DFL);
	if (start->flags & WIRE_32_BIT)
		personality(PER_LINUX32);
	umask(start->umask);
	must((int)readlinkat(proc, "self", self, sizeof(self) - 1), "find the command's number");
	wire_send(upstream, WIRE_STARTED, atoi(self), NULL, 0);

	environ = command->environment;
	execvp(command->argv[0], command->argv);

	const int cause = errno;
	fprintf(stderr, "flashemu: cannot run '%s': %s\n", command->argv[0], strerror(cause));
	wire_send(upstream, WIRE_UNSTARTED, 0, NULL, 0);
	_exit(cause == ENOENT ? 127 : 126);
}

static void await_leftovers(void)
{
	for (int waited = 0; waited < GRACE_MS;) {
		const pid_t pid = waitpid(-1, NULL, WNOHANG | __WALL);

		if (pid < 0)
			return;
		if (pid == 0) {
			usleep(10000);
			waited += 10;
		}
	}
	wire_send(upstream, WIRE_LEFTOVERS, 0, NULL, 0);
}

void keeper_main(const struct command *command)
{
	const int proc = open("/proc", O_PATH | O_CLOEXEC);
	int status;

	root_enter(command);

	const pid_t pid = must(fork(), "start a process");
	if (pid == 0)
		become_command(command, proc);
	for (int stream = 0; stream < 3; stream++)
		close(command->streams[stream]);
	while (wait(&status) != pid)
		continue;
	wire_send(upstream, WIRE_EXITED, status, NULL, 0);
	await_leftovers();
	_exit(0);
}
