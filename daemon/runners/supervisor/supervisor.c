#include "runners/supervisor/supervisor.h"
#include "os/process.h"
#include "runners/supervisor/traps.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/sysmacros.h>
#include <sys/wait.h>

#define MAX_POLL_MS 1000000

enum {
	CHILDREN,
	CONTROL,
	SERVICE,
	CANCEL,
	SYSRQ,
	EVENTS
};

struct supervisor {
	const struct supervisor_setup *setup;
	struct view view;
	struct pollfd events[EVENTS];
	pid_t command;	 /* 0 once it has ended */
	double deadline; /* or 0 */
	bool killing, abandoned;
	struct run_result result;
};

void view_fail(struct view *view, const char *format, ...)
{
	va_list arguments;

	if (view->failure.status)
		return;
	view->failure.status = FLASHEMU_ERR_HOST;
	va_start(arguments, format);
	vsnprintf(view->failure.message, sizeof(view->failure.message), format, arguments);
	va_end(arguments);
	process_kill_descendants();
}

static void end_command(struct supervisor *supervisor, enum run_ending ending)
{
	if (!supervisor->killing && (supervisor->command || ending == RUN_ENDED_BY_POWER_CUT))
		supervisor->result.ending = ending;
	supervisor->killing = true;
	supervisor->deadline = 0;
	supervisor->events[CANCEL].fd = -1;
	process_kill_descendants();
}

/* Returns whether any descendant is left. */
static bool reap(struct supervisor *supervisor)
{
	struct signalfd_siginfo unused;
	int status;
	pid_t pid;

	while (read(supervisor->events[CHILDREN].fd, &unused, sizeof(unused)) > 0)
		continue;
	while ((pid = waitpid(-1, &status, WNOHANG | __WALL)) > 0) {
		/* Ignore stops, which call_redirect() causes. */
		if (pid != supervisor->command || WIFSTOPPED(status))
			continue;
		supervisor->command = 0;
		supervisor->result.signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0;
		supervisor->result.status =
			WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
		if (supervisor->view.rebooted && supervisor->result.signal == SIGKILL)
			supervisor->result.status = supervisor->result.signal = 0;
		supervisor->deadline =
			monotonic_seconds() +
			(supervisor->result.status ? RUN_GRACE_SECONDS : RUN_LEFTOVER_SECONDS);
	}
	return pid == 0;
}

static void obey_run(struct supervisor *supervisor)
{
	struct link_message message;

	if (!link_receive(supervisor->setup->control, &message)) {
		supervisor->abandoned = true;
		supervisor->events[CONTROL].fd = -1;
		end_command(supervisor, RUN_ENDED_BY_CANCEL);
	} else if (supervisor->command) {
		if (!message.status)
			kill(supervisor->command, (int)message.number);
	} else if (message.number != SIGWINCH) {
		supervisor->deadline = monotonic_seconds();
	}
}

static void serve_daemon(struct supervisor *supervisor)
{
	struct link_message message;

	if (!link_receive(supervisor->setup->service, &message)) {
		supervisor->events[SERVICE].fd = -1;
		if (supervisor->view.room)
			mailboxes_close(supervisor->view.room);
		return;
	}

	const uint32_t length = (uint32_t)FE_MIN(message.number, LINK_MAX_DATA);
	const bool reading = message.type == LINK_READ_MEMORY;

	if (message.type == LINK_POWER_CUT)
		end_command(supervisor, RUN_ENDED_BY_POWER_CUT);
	else if (reading)
		message.status = process_read(message.pid, message.address, message.data, length);
	else
		message.status = process_write(message.pid, message.address, message.data, length);
	message.type = LINK_REPLY;
	message.length = reading && !message.status ? length : 0;
	link_send(supervisor->setup->service, &message);
}

static void await_event(struct supervisor *supervisor)
{
	const double left = supervisor->deadline - monotonic_seconds();
	const int timeout =
		supervisor->deadline > 0 ? (int)FE_MIN(left * 1000 + 1, MAX_POLL_MS) : -1;

	if (supervisor->deadline > 0 && left <= 0) {
		if (!supervisor->command && !supervisor->killing)
			fe_process_name(process_any_child(), supervisor->result.left_running);
		end_command(supervisor, RUN_ENDED_BY_TIMEOUT);
		return;
	}
	if (poll(supervisor->events, EVENTS, timeout) <= 0)
		return;
	if (supervisor->events[SERVICE].revents)
		serve_daemon(supervisor);
	if (supervisor->events[CONTROL].revents)
		obey_run(supervisor);
	if (supervisor->events[SYSRQ].revents)
		guards_read_sysrq(&supervisor->view);
	if (supervisor->events[CANCEL].revents)
		end_command(supervisor, RUN_ENDED_BY_CANCEL);
}

/*
 * The command stays in the terminal's process group. The supervisor leaves the group, so that it
 * survives a SIGKILL to the group and can clean up. It also forwards a Ctrl-C that arrived before
 * the command started.
 */
static void leave_process_group(const struct supervisor *supervisor)
{
	sigset_t pending;

	setpgid(0, 0);
	sigpending(&pending);
	if (!supervisor->setup->request->batch && sigismember(&pending, SIGINT))
		kill(supervisor->command, SIGINT);
}

/*
 * If the supervisor cannot read paths from the command's memory, the command would see the real
 * devices. At this point it has opened none.
 */
static int check_access(pid_t command, struct flashemu_error *error)
{
	if (process_is_readable(command))
		return 0;
	return fe_fail(
		error, FLASHEMU_ERR_HOST,
		"may not read the command's memory: kernel.yama.ptrace_scope must be 0 or 1, "
		"and the program readable");
}

static int make_view(struct view *view, const struct link_message *go, struct flashemu_error *error)
{
	struct statx folder;

	/* With AT_STATX_DONT_SYNC, this sends no request to the FUSE server. */
	if (statx(AT_FDCWD, view->folder, AT_STATX_DONT_SYNC, 0, &folder))
		return host_fail(error, "cannot use %s", view->folder);
	view->device = makedev(folder.stx_dev_major, folder.stx_dev_minor);
	view->mounted = go->number & SUPERVISOR_MOUNTED;
	clock_gettime(CLOCK_REALTIME, &view->started);
	if (go->fd_count < MAIL_FDS)
		return 0;

	void *room = mmap(NULL, sizeof(*view->room), PROT_READ | PROT_WRITE, MAP_SHARED,
			  go->fds[MAIL_MEMORY], 0);
	if (room == MAP_FAILED)
		return host_fail(error, "cannot share memory with the board");
	view->room = room;
	view->room_fd = go->fds[MAIL_MEMORY];
	view->mail_socket = go->fds[MAIL_SOCKET];
	return 0;
}

/* Each file that any program has open may take a descriptor here. */
static void allow_many_files(void)
{
	struct rlimit files;

	if (getrlimit(RLIMIT_NOFILE, &files) == 0)
		setrlimit(RLIMIT_NOFILE, &(struct rlimit){ files.rlim_max, files.rlim_max });
}

static int start(struct supervisor *supervisor, struct flashemu_error *error)
{
	const struct supervisor_setup *setup = supervisor->setup;
	struct command_process command;
	struct link_message go;

	/* `run` is starting the server meanwhile. */
	supervisor->view.fast = setup->fast && loader_prepare(&supervisor->view.loader);
	supervisor->abandoned = !link_receive(setup->control, &go);
	if (supervisor->abandoned)
		return host_fail(error, "cannot start the supervisor");
	if (make_view(&supervisor->view, &go, error) ||
	    guards_prepare(&supervisor->view.guards, error))
		return error->status;
	supervisor->events[SYSRQ].fd = supervisor->view.guards.sysrq[0];
	overlay_init(&supervisor->view.overlay, setup->request->layer, setup->request->scratch);
	if (!setup->temporary && supervisor->view.mounted && supervisor->view.fast)
		files_tag_inherited(&supervisor->view);
	if (command_start(setup, &go, &command, error))
		return error->status;
	supervisor->command = command.pid;
	supervisor->view.listener = command.listener;
	supervisor->result.unstarted = command.unstarted;
	if (setup->request->timeout > 0)
		supervisor->deadline = monotonic_seconds() + setup->request->timeout;
	leave_process_group(supervisor);
	allow_many_files();
	umask(0); /* files are made with the umask of the process that asks for them */

	int status = command.unstarted ? 0 : check_access(command.pid, error);
	if (!status)
		status = workers_start(&supervisor->view, error);
	if (status)
		end_command(supervisor, RUN_ENDED_BY_CANCEL);
	return status;
}

/* Completes the result once every process is gone. */
static int finish(struct supervisor *supervisor, struct flashemu_error *error)
{
	struct view *view = &supervisor->view;
	struct run_result *result = &supervisor->result;

	if (view->guards.sysrq_opened)
		guards_read_sysrq(view);
	if (view->rebooted && result->ending == RUN_ENDED_BY_ITSELF)
		result->ending = RUN_ENDED_BY_REBOOT;
	if (result->ending == RUN_ENDED_BY_POWER_CUT)
		result->status = RUN_POWER_CUT;

	overlay_finish(&view->overlay);
	view_check_unreadable(view);
	hints_report(view, supervisor->setup->request->messages, result->status);
	*error = view->failure;
	return error->status;
}

/* Returns a descriptor that is readable when a child has ended. */
static int take_over_process(const struct supervisor_setup *setup)
{
	const struct run_request *request = setup->request;
	const int needed[] = { setup->control,	    setup->service,	 request->streams[0],
			       request->streams[1], request->streams[2], request->messages,
			       request->cancel };
	sigset_t signals;

	sigfillset(&signals);
	sigprocmask(SIG_SETMASK, &signals, NULL);
	signal(SIGCHLD, SIG_DFL);
	close_fds(CLOSE_OWN, needed, ARRAY_SIZE(needed));
	prctl(PR_SET_CHILD_SUBREAPER, 1);
	prctl(PR_SET_NAME, "flashemu-super");

	sigemptyset(&signals);
	sigaddset(&signals, SIGCHLD);
	return signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
}

_Noreturn void supervisor_main(const struct supervisor_setup *setup)
{
	struct supervisor supervisor = {
		.setup = setup,
		.view = { setup->folder, .mail_socket = -1, .lock = PTHREAD_MUTEX_INITIALIZER },
		.events = { [CHILDREN] = { take_over_process(setup), POLLIN, 0 },
			    [CONTROL] = { setup->control, POLLIN, 0 },
			    [SERVICE] = { setup->service, POLLIN, 0 },
			    [SYSRQ] = { -1, POLLIN, 0 },
			    [CANCEL] = { setup->request->cancel, POLLIN, 0 } },
	};
	struct link_message message = { .type = LINK_FINISHED };
	struct flashemu_error error;
	int status = supervisor.events[CHILDREN].fd < 0
			     ? host_fail(&error, "cannot start the supervisor")
			     : start(&supervisor, &error);

	while (supervisor.events[CHILDREN].fd >= 0 && reap(&supervisor)) {
		/* A fork that was under way can have outlived its parent. */
		if (supervisor.killing || supervisor.view.rebooted)
			process_kill_descendants();
		await_event(&supervisor);
	}
	if (!status)
		status = finish(&supervisor, &error);

	link_set_status(&message, status, &error);
	if (!status) {
		memcpy(message.data, &supervisor.result, sizeof(supervisor.result));
		message.length = sizeof(supervisor.result);
	}
	if ((supervisor.abandoned || !link_send(setup->control, &message)) && setup->temporary)
		mount_remove_temporary(setup->folder);
	_exit(0);
}
