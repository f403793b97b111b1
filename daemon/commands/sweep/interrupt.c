#include "commands/sweep/interrupt.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>

static const int signals[] = { SIGINT, SIGTERM, SIGHUP };

/* Nobody reads this pipe, so one byte in it wakes every process that polls it. */
static int alarm_pipe[2] = { -1, -1 };
static volatile sig_atomic_t caught;

static void note_signal(int number)
{
	const int saved = errno;
	const ssize_t ignored = write(alarm_pipe[1], "", 1);

	(void)ignored;
	if (number)
		caught = number;
	errno = saved;
}

int interrupt_catch(struct flashemu_error *error)
{
	const struct sigaction action = { .sa_handler = note_signal, .sa_flags = SA_RESTART };

	if (pipe2(alarm_pipe, O_CLOEXEC | O_NONBLOCK))
		return host_fail(error, "cannot make a pipe");
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++) {
		struct sigaction old;

		sigaction(signals[i], NULL, &old);
		if (signals[i] != SIGHUP || old.sa_handler != SIG_IGN) /* nohup(1) */
			sigaction(signals[i], &action, NULL);
	}
	return 0;
}

void interrupt_follow_parent(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(signals); i++)
		signal(signals[i], SIG_IGN);
	close_fd(&alarm_pipe[1]);
}

int interrupt_fd(void)
{
	return alarm_pipe[0];
}

bool interrupted(void)
{
	struct pollfd alarm = { .fd = alarm_pipe[0], .events = POLLIN };

	return caught || poll(&alarm, 1, 0) > 0;
}

void interrupt_workers(void)
{
	note_signal(0);
}

void interrupt_pass_on(void)
{
	if (!caught)
		return;
	signal(caught, SIG_DFL);
	raise(caught);
}
