/* Starting the command under its filter. */
#include "run/supervisor.h"
#include "run/traps.h"
#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

/* By way of copies, as the streams may be a permutation of 0, 1 and 2. */
static int set_streams(const int streams[3], struct flashemu_error *error)
{
	int copies[3];

	for (int fd = 0; fd < 3; fd++)
		copies[fd] = fcntl(streams[fd], F_DUPFD_CLOEXEC, 3);
	for (int fd = 0; fd < 3; fd++)
		if (dup2(copies[fd], fd) < 0)
			return host_fail(error, "cannot give the command its streams");
	return 0;
}

static int set_environment(const struct supervisor_setup *setup, const char *serprog,
			   struct flashemu_error *error)
{
	bool failed = setenv("FLASHEMU_MOUNT", setup->folder, 1) ||
		      (*serprog && setenv("FLASHEMU_SERPROG", serprog, 1));

	for (const char *const *entry = setup->request->environment; entry && *entry; entry++)
		failed |= putenv((char *)*entry) != 0;
	return failed ? fe_no_memory(error) : 0;
}

static void set_signals(const struct supervisor_setup *setup)
{
	sigset_t mask = setup->mask;

	if (setup->request->batch) {
		setsid();
		sigemptyset(&mask);
		for (int number = 1; number < SIGRTMIN; number++)
			signal(number, SIG_DFL);
	}
	sigprocmask(SIG_SETMASK, &mask, NULL);
}

static _Noreturn void become_command(const struct supervisor_setup *setup,
				     const struct sock_fprog *filter, const char *serprog, int link)
{
	char *const *argv = (char *const *)setup->request->argv;
	struct link_message message = { .type = LINK_LISTENER };
	struct flashemu_error error;
	int status = set_streams(setup->request->streams, &error);

	prctl(PR_SET_PDEATHSIG, SIGKILL);
	if (!status)
		status = set_environment(setup, serprog, &error);
	if (!status)
		status = filter_install(filter, &error);
	if (status >= 0)
		message.fds[message.fd_count++] = status;
	link_set_status(&message, FE_MIN(status, 0), &error);
	if (!link_send(link, &message) || status < 0)
		_exit(RUN_FAILED);
	link_close_fds(&message);

	set_signals(setup);
	execvp(argv[0], argv);

	const int cause = errno;
	say("cannot run '%s': %s", argv[0], strerror(cause));
	_exit(cause == ENOENT ? RUN_NOT_FOUND : RUN_CANNOT_EXECUTE);
}

pid_t command_start(const struct supervisor_setup *setup, const struct sock_fprog *filter,
		    const char *serprog, int *listener, struct flashemu_error *error)
{
	struct link_message message;
	int link[2];
	int status = link_pair(link, error);

	if (status)
		return status;

	const pid_t pid = fork();
	if (pid == 0)
		become_command(setup, filter, serprog, link[1]);
	close_fd(&link[1]);
	if (pid < 0 || !link_receive(link[0], &message))
		status = host_fail(error, "cannot start the command");
	else if (!(status = link_status(&message, error)))
		*listener = message.fds[0];
	close_fd(&link[0]);
	return status ? status : pid;
}
