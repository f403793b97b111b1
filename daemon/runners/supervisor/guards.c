/*
 * An updater ends by rebooting, and on its way may feed the watchdog, write the eMMC, set the clock
 * or stop services. None of that is meant for the machine that `run` is on. A reboot ends the
 * command, what can be pretended is, and the rest is refused. storage_guards.c has disks and
 * mounts.
 */
#include "os/path.h"
#include "os/process.h"
#include "runners/supervisor/paths.h"
#include "runners/supervisor/traps.h"
#include <fnmatch.h>
#include <linux/capability.h>
#include <linux/major.h>
#include <linux/reboot.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timex.h>
#include <sys/un.h>

#define ANY_MINOR    UINT32_MAX
#define CHILD_END_MS 50

bool guards_match(const char *text, const char *pattern)
{
	return fnmatch(pattern, text, FNM_EXTMATCH) == 0;
}

long guards_refuse(struct call *call, const char *what, int number)
{
	hints_note_refusal(call, what);
	return -number;
}

bool guards_shares_namespace(const struct call *call, const char *kind)
{
	char own[64], other[64];

	return !read_link(path_of("/proc/self/ns/%s", kind).text, own, sizeof(own)) ||
	       !process_read_link(call->thread, path_of("/proc/%d/ns/%s", call->thread, kind).text,
				  other, sizeof(other)) ||
	       strcmp(own, other) == 0;
}

/* ---- Reboots and signals ---- */

/* The caller gets no answer, as on a board. */
static long end_by_reboot(struct view *view)
{
	view->rebooted = true;
	process_kill_descendants();
	return TRAP_ANSWERED;
}

long trap_reboot(struct call *call)
{
	const uint32_t command = (uint32_t)call_argument(call, 3);

	if ((uint32_t)call_argument(call, 1) != LINUX_REBOOT_MAGIC1)
		return -EINVAL;
	if (command == LINUX_REBOOT_CMD_CAD_ON || command == LINUX_REBOOT_CMD_CAD_OFF)
		return 0;
	if (command == LINUX_REBOOT_CMD_SW_SUSPEND)
		return guards_refuse(call, "suspend", EPERM);
	return end_by_reboot(call->view);
}

/* Whether busybox's init or systemd shuts down on this signal. */
static bool asks_init_to_stop(int number)
{
	const int real_time = number - SIGRTMIN;

	return number == SIGTERM || number == SIGINT || number == SIGUSR1 || number == SIGUSR2 ||
	       (real_time >= 3 && real_time <= 7) || (real_time >= 13 && real_time <= 17);
}

/* `target` is as for kill(). The caller's own group is the one that it would have without `run`. */
static long guard_signal(struct call *call, pid_t target, int number)
{
	char name[FE_PROCESS_NAME_SIZE];

	if (!number || !target || target == -getpgid(call->thread))
		return TRAP_CONTINUE;
	if (target == 1)
		return asks_init_to_stop(number) ? end_by_reboot(call->view) : 0;
	if (target == -1)
		return guards_refuse(call, "a signal to every process", EPERM);

	const pid_t outsider = process_find_outsider(target);

	if (!outsider)
		return TRAP_CONTINUE;
	fe_process_name(outsider, name);
	return guards_refuse(call, path_of("a signal to process %d (%s)", outsider, name).text,
			     EPERM);
}

long trap_signal(struct call *call)
{
	if (!guards_shares_namespace(call, "pid"))
		return TRAP_CONTINUE;
	return guard_signal(call, (pid_t)call_argument(call, 1),
			    (int)call_argument(call, call->trap->other));
}

/*
 * In a shell's `kill $a $b`, the SIGCHLD for one child would mostly arrive while the call for the
 * next waits for the supervisor, and fail it with EINTR. So a call that ends a child returns only
 * once that has ended, if it does so soon.
 */
long trap_kill(struct call *call)
{
	const pid_t target = (pid_t)call_argument(call, 1);
	const int number = (int)call_argument(call, 2);
	const long result = trap_signal(call);

	if (result != TRAP_CONTINUE ||
	    (number != SIGTERM && number != SIGKILL && number != SIGHUP) ||
	    process_status(target, "\nPPid:") != call->thread ||
	    !guards_shares_namespace(call, "pid"))
		return result;

	struct pollfd child = { (int)syscall(SYS_pidfd_open, target, 0), POLLIN, 0 };
	const bool sent = child.fd >= 0 && call_commit(call) && kill(target, number) == 0;

	call_step_aside(call);
	poll(&child, 1, sent ? CHILD_END_MS : 0);
	call_step_back(call);
	close_fd(&child.fd);
	return sent ? 0 : TRAP_CONTINUE;
}

/* The descriptor is a pidfd or, as in killall, the process's folder in /proc. */
long trap_pidfd_signal(struct call *call)
{
	char folder[PATH_MAX] = "", state[256] = "";
	int fd = process_open(call->thread, path_of("fdinfo/%d", call_fd(call)).text, O_RDONLY);

	(void)!read(fd, state, sizeof(state) - 1);
	close_fd(&fd);
	process_read_link(call->thread, path_of("/proc/%d/fd/%d", call->thread, call_fd(call)).text,
			  folder, sizeof(folder));

	const char *field = strstr(state, "\nPid:");
	long target = field ? strtol(field + strlen("\nPid:"), NULL, 10) : 0;

	if (guards_match(folder, "*/proc/+([0-9])") && guards_shares_namespace(call, "pid"))
		target = strtol(basename(folder), NULL, 10);
	return target > 0 ? guard_signal(call, (pid_t)target, (int)call_argument(call, 2))
			  : TRAP_CONTINUE;
}

/* Each read gives one write. Linux takes its first key only, or all that follow a '_'. */
void guards_read_sysrq(struct view *view)
{
	/* A thread that finds the pipe empty must not let a call pass while another ends the
	 * command. */
	static pthread_mutex_t reading = PTHREAD_MUTEX_INITIALIZER;
	char keys[256];

	pthread_mutex_lock(&reading);
	for (ssize_t length; (length = read(view->guards.sysrq[0], keys, sizeof(keys) - 1)) > 0;) {
		keys[*keys == '_' ? length : 1] = '\0';
		if (strpbrk(keys, "boc"))
			end_by_reboot(view);
	}
	pthread_mutex_unlock(&reading);
}

/* Whether the caller's command line is one that asks the host's init for a reboot. */
static bool wants_reboot(const struct call *call)
{
	char line[1024] = "";
	int fd = process_open(call->thread, "cmdline", O_RDONLY);
	const ssize_t length = read(fd, line, sizeof(line) - 1);
	const char *program = basename(line);
	bool wanted = guards_match(program, "@(reboot|halt|poweroff|shutdown|openrc-shutdown)");
	const char *verbs = "";

	close_fd(&fd);
	if (guards_match(program, "@(systemctl|loginctl)"))
		verbs = "@(reboot|soft-reboot|halt|poweroff|kexec)?(.target)";
	if (guards_match(program, "kexec"))
		verbs = "@(-e|--exec|-f|--force)";
	if (guards_match(program, "?(tel)init"))
		verbs = "[06]";
	if (guards_match(program, "@(busctl|dbus-send|gdbus)"))
		verbs = "?(org.freedesktop.*.Manager.)@(Reboot|PowerOff|Halt|KExec)";
	for (const char *word = strchr(line, '\0') + 1; word < line + length;
	     word += strlen(word) + 1) {
		if (guards_match(word, "@(-c|-k|-w|--help|--dry-run|status|show|cat|is-*)"))
			return false;
		wanted |= *word && guards_match(word, verbs);
	}
	return wanted;
}

/* ---- Files ---- */

static bool leads_to_init(const char *path)
{
	return guards_match(path, "?(/var)/run/@(initctl|openrc/init.ctl|dbus/system_bus_socket|"
				  "systemd/@(private|io.systemd.@(Login|Shutdown|Manager)))") ||
	       strcmp(path, "/dev/initctl") == 0;
}

/* Terminals, and the devices that hold nothing of the machine's own. */
static bool is_harmless_device(const char *path, const struct statx *node)
{
	static const struct {
		uint32_t major, minor;
	} devices[] = {
		{ MEM_MAJOR, 3 },	     /* null */
		{ MEM_MAJOR, 5 },	     /* zero */
		{ MEM_MAJOR, 7 },	     /* full */
		{ MEM_MAJOR, 8 },	     /* random */
		{ MEM_MAJOR, 9 },	     /* urandom */
		{ MEM_MAJOR, 11 },	     /* kmsg */
		{ TTYAUX_MAJOR, ANY_MINOR }, /* tty, console, ptmx */
		{ TTY_MAJOR, ANY_MINOR },
	};

	for (size_t i = 0; i < ARRAY_SIZE(devices); i++)
		if (node->stx_rdev_major == devices[i].major &&
		    (devices[i].minor == ANY_MINOR || node->stx_rdev_minor == devices[i].minor))
			return true;
	return (node->stx_rdev_major >= UNIX98_PTY_SLAVE_MAJOR &&
		node->stx_rdev_major < UNIX98_PTY_SLAVE_MAJOR + UNIX98_PTY_MAJOR_COUNT) ||
	       guards_match(path,
			    "/dev/@(tty*|hvc*|fuse|cuse|kvm|vhost-*|net/tun|loop-control|hwrng|"
			    "mapper/control|dri/*|snd/*|flashemu*)");
}

long guards_look(struct call *call, struct place *place)
{
	const char *path = place->path + place->root;

	/* kexec looks here first, and then takes the network down before it calls reboot(). */
	if (path_is_within(path, "/sys/kernel") && guards_match(path, "*/kexec[_/]loaded") &&
	    wants_reboot(call))
		return end_by_reboot(call->view);
	if (strncmp(path, "/dev/", 5) != 0 && !strstr(path, "/run/"))
		return TRAP_CONTINUE;
	if (guards_match(path, "/dev/watchdog*([0-9])")) {
		snprintf(place->path + place->root, PATH_MAX - place->root, "/dev/null");
		place->destination = PATH_DETOURED;
		place->node = (struct statx){ 0 };
	} else if ((leads_to_init(path) || guards_match(path, "/run/systemd/system?(/)")) &&
		   wants_reboot(call)) {
		return end_by_reboot(call->view);
	}
	return TRAP_CONTINUE;
}

static long open_instead(const struct call *call, int fd, int flags)
{
	return call_hand_over(call, fd < 0 ? -errno : fd, flags);
}

long guards_open(struct call *call, const struct place *place, int flags)
{
	const char *path = place->path + place->root;
	const bool writes = (flags & O_ACCMODE) != O_RDONLY;
	struct guards *guards = &call->view->guards;

	if (flags & O_PATH)
		return TRAP_CONTINUE;
	/* An ioctl can change a device through a descriptor that is only for reading. */
	if ((S_ISCHR(place->node.stx_mode) && !is_harmless_device(path, &place->node)) ||
	    guards_is_host_disk(&place->node) ||
	    (place->node.stx_mode && path_is_within(path, "/sys/firmware/efi/efivars")))
		return guards_refuse(call, path, EACCES);
	if (!writes)
		return TRAP_CONTINUE;
	if (strcmp(path, "/proc/sysrq-trigger") == 0) {
		guards->sysrq_opened = true;
		return open_instead(call, fcntl(guards->sysrq[1], F_DUPFD_CLOEXEC, 0), flags);
	}
	if (!place->node.stx_mode)
		return TRAP_CONTINUE;
	if (path_is_within(path, "/proc/sys") &&
	    (!path_is_within(path, "/proc/sys/net") || guards_shares_namespace(call, "net")))
		return open_instead(call, open("/dev/null", O_RDWR | O_CLOEXEC), flags);
	if (leads_to_init(path) ||
	    (path_is_within(path, "/sys") && !path_is_within(path, "/sys/fs/cgroup")))
		return guards_refuse(call, path, EACCES);
	return TRAP_CONTINUE;
}

/* A command may start a system bus of its own, as in a container. */
static bool is_served_by_command(const char *path)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	struct ucred server = { 0 };
	socklen_t size = sizeof(server);
	int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

	memcpy(address.sun_path, path, FE_MIN(strlen(path), sizeof(address.sun_path) - 1));
	if (connect(fd, &address, sizeof(address)) == 0)
		getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &server, &size);
	close_fd(&fd);
	return process_is_descendant(server.pid);
}

long guards_connect(struct call *call, const struct place *place)
{
	if (!S_ISSOCK(place->node.stx_mode) || !leads_to_init(place->path + place->root) ||
	    is_served_by_command(place->path))
		return TRAP_CONTINUE;
	return guards_refuse(call, place->path + place->root, ECONNREFUSED);
}

/* ---- Other calls ---- */

/* A call that only asks goes ahead. Every kind of struct timex starts with its modes. */
long trap_adjust_clock(struct call *call)
{
	uint32_t modes;
	const long result =
		call_read(call, call_argument(call, call->trap->other), &modes, sizeof(modes));

	if (result)
		return result;
	return !modes || modes == ADJ_OFFSET_SS_READ ? TRAP_CONTINUE : TIME_OK;
}

long trap_refused(struct call *call)
{
	return guards_refuse(call, path_of("the call %s", call->trap->name).text, EPERM);
}

long trap_pretended(struct call *call)
{
	(void)call;
	return 0;
}

long trap_set_name(struct call *call)
{
	return guards_shares_namespace(call, "uts") ? 0 : TRAP_CONTINUE;
}

/*
 * Netlink, which configures the network, cannot be trapped apart from other sockets. So the
 * supervisor gives up the capability that it takes, for itself and for the command.
 */
static bool give_up_network(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
	const uint32_t network = CAP_TO_MASK(CAP_NET_ADMIN);

	if (syscall(SYS_capget, &header, sets))
		return false;
	if (!(sets->permitted & network))
		return true;
	sets->effective &= ~network;
	sets->permitted &= ~network;
	sets->inheritable &= ~network;
	/* An exec would give it back to root. */
	return (!prctl(PR_CAPBSET_DROP, CAP_NET_ADMIN, 0, 0, 0) ||
		!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0)) &&
	       !syscall(SYS_capset, &header, sets);
}

int guards_prepare(struct guards *guards, struct flashemu_error *error)
{
	if (pipe2(guards->sysrq, O_CLOEXEC | O_NONBLOCK | O_DIRECT))
		return host_fail(error, "cannot make a pipe");
	guards_prepare_mounts(guards);
	return give_up_network() ? 0 : host_fail(error, "cannot give up CAP_NET_ADMIN");
}
