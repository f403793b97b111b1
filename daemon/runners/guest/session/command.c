#include "runners/guest/session/command.h"
#include "runners/guest/linux/kernel_log.h"
#include "runners/guest/session/fastmap.h"
#include "runners/guest/session/launch.h"
#include "runners/layer.h"
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

/* In seconds, and long enough for a very busy host. */
#define START_LIMIT	   300
#define MIN_SHUTDOWN_LIMIT 20
#define ANSWER_LIMIT	   15

enum {
	PORT = 2, /* after the streams */
	SIGNALS,
	CANCEL,
	OWN_POWER,
	MOUNT_POWER,
	SERVICE,
	EVENTS
};

static int port_of(const struct guest_command *command)
{
	return command->machine->fds[QEMU_COMMAND_PORT];
}

static int console_of(const struct guest_command *command)
{
	return command->machine->fds[QEMU_CONSOLE];
}

static double after(double seconds)
{
	return seconds > 0 ? monotonic_seconds() + seconds : 0;
}

static void halt(struct guest_command *command, enum run_ending ending)
{
	if (command->state >= COMMAND_HALTING)
		return;
	command->machine->channel->halted = true;
	command->result.ending = ending;
	command->result.status = 128 + SIGKILL;
	command->result.signal = SIGKILL;
	command->state = COMMAND_HALTING;
	command->deadline = after(ANSWER_LIMIT);
	wire_send(port_of(command), WIRE_HALT, ending == RUN_ENDED_BY_TIMEOUT, NULL, 0);
	if (ending == RUN_ENDED_BY_CANCEL)
		command->state = COMMAND_OVER;
}

static void crash(struct guest_command *command)
{
	if (command->state < COMMAND_HALTING)
		command->result = (struct run_result){ RUN_ENDED_BY_CRASH, .status = RUN_FAILED };
	command->state = COMMAND_OVER;
}

static void note_exit(struct guest_command *command, int status)
{
	const double timeout = command->request->timeout;

	command->result.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
	command->result.status = WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
	command->state = COMMAND_SHUTTING_DOWN;
	command->deadline = timeout > 0 ? after(FE_MAX(timeout, MIN_SHUTDOWN_LIMIT)) : 0;
}

/* A command that had already exited keeps its status. */
static void note_reboot(struct guest_command *command)
{
	if (command->state >= COMMAND_HALTING)
		return;
	if (command->state < COMMAND_SHUTTING_DOWN)
		note_exit(command, 0);
	command->result.ending = RUN_ENDED_BY_REBOOT;
}

static int hear_guest(struct guest_command *command, struct flashemu_error *error)
{
	const struct wire_header *header = &command->message.header;

	if (!wire_receive(port_of(command), &command->message)) {
		const int status = machine_explain_end(command->machine, error);

		if (!status && kernel_log_shows_reboot(console_of(command))) {
			note_reboot(command);
			command->state = COMMAND_OVER;
		} else {
			crash(command);
		}
		return status;
	}
	command->signal_deadline = 0;
	if (header->type == WIRE_OUTPUT || header->type == WIRE_INPUT_TAKEN) {
		streams_obey(&command->streams, &command->message);
	} else if (header->type == WIRE_STARTED && command->state == COMMAND_STARTING) {
		command->state = COMMAND_RUNNING;
		command->deadline = after(command->request->timeout);
	} else if (header->type == WIRE_LOOK && command->request->layer) {
		sought_add_path(
			command->request->layer->sought,
			path_of("%s/%s", command->setup->folder, command->message.data).text);
	} else if (header->type == WIRE_EXITED && command->state == COMMAND_RUNNING) {
		note_exit(command, header->number);
	} else if (header->type == WIRE_REBOOTED) {
		note_reboot(command);
	} else if (header->type == WIRE_LEFTOVERS) {
		snprintf(command->result.left_running, sizeof(command->result.left_running), "%s",
			 command->message.data);
	} else if (header->type == WIRE_FINISHED) {
		command->reusable = header->number && command->state == COMMAND_SHUTTING_DOWN;
		if (command->state < COMMAND_SHUTTING_DOWN)
			crash(command);
		command->state = COMMAND_OVER;
	} else if (header->type == WIRE_FAILED && command->state != COMMAND_HALTING) {
		return fe_fail(error, FLASHEMU_ERR_HOST, "%s", command->message.data);
	}
	command->result.unstarted |= header->type == WIRE_UNSTARTED;
	return 0;
}

/* The shutdown may hang. Once the command has ended, these signals put a time limit on it. */
static void interrupt_shutdown(struct guest_command *command, int number)
{
	if (number == SIGINT || number == SIGQUIT || number == SIGTERM)
		command->deadline = after(ANSWER_LIMIT);
}

static void pass_signals(struct guest_command *command)
{
	struct signalfd_siginfo received;

	while (read(command->signals, &received, sizeof(received)) > 0) {
		const int number = (int)received.ssi_signo;
		/* The terminal signals the whole group, but a hangup only the session's leader. */
		const bool to_group =
			received.ssi_code == SI_KERNEL && number != SIGHUP && number != SIGALRM;

		if (number == SIGWINCH || number == SIGCONT)
			streams_refresh_terminal(&command->streams);
		if (number == SIGCONT || number == SIGPIPE)
			continue;
		if (command->state == COMMAND_SHUTTING_DOWN)
			interrupt_shutdown(command, number);
		command->result.interrupted |= to_group && number == SIGINT;
		wire_send(port_of(command), WIRE_SIGNAL, to_group ? -number : number, NULL, 0);
		if (command->signal_deadline <= 0)
			command->signal_deadline = after(ANSWER_LIMIT);
	}
}

/* Returns how many milliseconds poll() may wait. */
static int keep_time(struct guest_command *command)
{
	const double now = monotonic_seconds();

	/*
	 * While the reader of our output is blocking it, the guest's answer cannot arrive either.
	 */
	if (command->streams.output_stream) {
		command->signal_deadline = 0;
		if (command->state == COMMAND_HALTING)
			command->deadline = now + ANSWER_LIMIT;
	}
	if (command->signal_deadline > 0 && now > command->signal_deadline)
		crash(command);
	if (command->deadline > 0 && now > command->deadline) {
		if (command->state == COMMAND_HALTING)
			command->state = COMMAND_OVER;
		halt(command, RUN_ENDED_BY_TIMEOUT);
	}
	if (command->state == COMMAND_OVER)
		return 0;
	return command->deadline > 0 ? (int)FE_MIN((command->deadline - now) * 1000 + 1, 1000)
				     : 1000;
}

static int await_event(struct guest_command *command, struct flashemu_error *error)
{
	const bool starting = command->state == COMMAND_STARTING;
	struct pollfd events[EVENTS] = {
		[PORT] = { command->streams.output_stream ? -1 : port_of(command), POLLIN, 0 },
		[SIGNALS] = { starting ? -1 : command->signals, POLLIN, 0 },
		[CANCEL] = { command->request->cancel, POLLIN, 0 },
		[OWN_POWER] = { command->power_cut, POLLIN, 0 },
		[MOUNT_POWER] = { command->chips.power, POLLIN, 0 },
		[SERVICE] = { command->chips.service, POLLIN, 0 },
	};
	eventfd_t unused;

	streams_watch(&command->streams, events);
	if (poll(events, EVENTS, keep_time(command)) <= 0 || command->state == COMMAND_OVER)
		return 0;
	if ((events[OWN_POWER].revents && eventfd_read(command->power_cut, &unused) == 0) ||
	    (events[MOUNT_POWER].revents &&
	     chips_take_power_cut(&command->chips, command->machine)))
		halt(command, RUN_ENDED_BY_POWER_CUT);
	if (events[SIGNALS].revents)
		pass_signals(command);
	streams_serve(&command->streams, events);
	/* If the chips are gone, chips_disconnect() says why. */
	if (events[CANCEL].revents || events[SERVICE].revents) {
		halt(command, RUN_ENDED_BY_CANCEL);
		command->state = COMMAND_OVER;
		return 0;
	}
	return events[PORT].revents ? hear_guest(command, error) : 0;
}

/* SIGPIPE is blocked only so that it cannot end this process. It is not passed on. */
static int catch_signals(struct guest_command *command, struct flashemu_error *error)
{
	static const int passed[] = { SIGHUP,  SIGINT,	SIGQUIT,  SIGTERM, SIGUSR1,
				      SIGUSR2, SIGALRM, SIGWINCH, SIGCONT };
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGPIPE);
	for (size_t i = 0; i < ARRAY_SIZE(passed) && !command->request->batch; i++)
		sigaddset(&signals, passed[i]);
	sigprocmask(SIG_BLOCK, &signals, &command->mask);
	command->signals = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
	return command->signals < 0 ? host_fail(error, "cannot watch for signals") : 0;
}

static void release_signals(struct guest_command *command)
{
	struct signalfd_siginfo late;

	/* In raw mode, Ctrl-C raised no SIGINT here. Raise it, or a calling script would go on. */
	if (command->streams.typed_interrupt && command->result.signal == SIGINT) {
		command->result.interrupted = true;
		kill(0, SIGINT);
	}
	while (read(command->signals, &late, sizeof(late)) > 0)
		continue;
	close_fd(&command->signals);
	sigprocmask(SIG_SETMASK, &command->mask, NULL);
}

static void explain(const struct guest_command *command, bool failed)
{
	const enum run_ending ending = command->result.ending;
	const int messages = command->request->messages;

	if (!failed && ending == RUN_ENDED_BY_CRASH)
		say_to(messages, "the guest's kernel has crashed or hung");
	if (failed || ending == RUN_ENDED_BY_CRASH || ending == RUN_ENDED_BY_TIMEOUT)
		kernel_log_show(console_of(command), messages);
	else if (ending == RUN_ENDED_BY_REBOOT ||
		 (ending == RUN_ENDED_BY_ITSELF && command->result.status))
		kernel_log_show_errors(console_of(command), messages);
}

static int end(struct guest_command *command, int status, struct flashemu_error *error)
{
	if (status || !command->reusable)
		command->machine->channel->halted = true;
	streams_close(&command->streams);
	explain(command, status);

	const int disconnected = chips_disconnect(&command->chips, command->request,
						  &command->result, status ? NULL : error);
	if (!status)
		status = disconnected;
	if (!status && *command->lacks_fastmap)
		status = fastmap_check_log(console_of(command), error);
	if (status || command->machine->channel->halted)
		machine_stop(command->machine);
	release_signals(command);
	free(command->message.data);
	errno = command->streams.output_errno;
	return status || !errno ? status : host_fail(error, "cannot write the command's output");
}

static int choose_ubi(struct guest_command *command, struct flashemu_error *error)
{
	if (!*command->lacks_fastmap)
		return 0;

	const int needed = command->cmdline->wants_fastmap
				   ? 1
				   : chips_have_fastmap(&command->chips, command->machine, error);
	if (needed <= 0)
		return needed;
	*command->lacks_fastmap = false;
	if (command->cmdline->omits_enable_fm)
		say_to(command->request->messages,
		       "ubi.mtd= has no fifth field, enable_fm, so Linux 6.1 and later make no "
		       "fastmap and delete any; for an older board, write ubi.mtd=NAME,0,0,-1,1");
	return fastmap_provide(command->setup->guest, port_of(command), error);
}

int command_begin(struct guest_command *command, struct flashemu_error *error)
{
	const struct run_request *request = command->request;
	const bool chips = request->board || request->mount;
	struct wire_start start = { .flags = command->flags | (chips ? WIRE_CHIPS : 0) |
					     (request->batch ? WIRE_REUSE : 0),
				    .patience_ms = RUN_LEFTOVER_SECONDS * 1000 };

	if (request->layer && request->layer->wants_all)
		start.flags |= WIRE_WHOLE_LAYER;
	command->chips = CHIPS_NONE;
	kernel_log_clear(console_of(command));

	int status = catch_signals(command, error);
	if (!status && chips)
		status = chips_connect(&command->chips, command->machine, request, command->spi,
				       error);
	if (!status && chips)
		status = choose_ubi(command, error);
	streams_open(&command->streams, request->streams, port_of(command), &start);
	if (!status)
		status = launch_command(port_of(command), &start, request, command->setup,
					command->cmdline, error);
	command->deadline = after(START_LIMIT);
	while (!status && command->state == COMMAND_STARTING)
		status = await_event(command, error);
	return status ? end(command, status, error) : 0;
}

int command_finish(struct guest_command *command, struct run_result *result,
		   struct flashemu_error *error)
{
	int status = 0;

	while (!status && command->state != COMMAND_OVER)
		status = await_event(command, error);
	status = end(command, status, error);
	*result = command->result;
	return status;
}
