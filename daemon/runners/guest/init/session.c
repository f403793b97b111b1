/* Sets up before a command and cleans up after it, so that each finds the guest as after a boot. */
#include "runners/guest/init/init.h"
#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/klog.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define SYSLOG_CLEAR 5

/*
 * /dev is the kernel's devtmpfs, so it outlasts the command. This removes the files and links that
 * were put there, and returns a checksum of the remaining nodes. A device that could not be
 * detached still has a node, and so changes the checksum. Loop nodes are left out, since they stay
 * when unused.
 */
static uint64_t tidy_devices(void)
{
	DIR *folder = opendir("/dev");
	uint64_t sum = 0;
	struct stat info;

	for (const struct dirent *entry; folder && (entry = readdir(folder));) {
		if (entry->d_type == DT_REG || entry->d_type == DT_LNK ||
		    entry->d_type == DT_SOCK || entry->d_type == DT_FIFO)
			unlinkat(dirfd(folder), entry->d_name, 0);
		else if (strncmp(entry->d_name, "loop", 4) != 0 &&
			 fstatat(dirfd(folder), entry->d_name, &info, 0) == 0)
			sum += (info.st_ino << 32 | info.st_mode) * (info.st_rdev | 1);
	}
	if (folder)
		closedir(folder);
	return sum;
}

/* These sysctls decide when unsynced data reaches the flash, and so what a power cut loses. */
static const char *const writeback_files[] = {
	"/proc/sys/vm/dirty_background_ratio",
	"/proc/sys/vm/dirty_expire_centisecs",
	"/proc/sys/vm/dirty_ratio",
	"/proc/sys/vm/dirty_writeback_centisecs",
};

struct writeback {
	char values[ARRAY_SIZE(writeback_files)][SETTING_SIZE];
};

static struct writeback read_writeback(void)
{
	struct writeback writeback;

	for (size_t i = 0; i < ARRAY_SIZE(writeback_files); i++)
		read_setting(writeback_files[i], writeback.values[i]);
	return writeback;
}

/* Setting a *_ratio also clears the matching *_bytes. */
static void restore_writeback(const struct writeback *before)
{
	const struct writeback now = read_writeback();

	for (size_t i = 0; i < ARRAY_SIZE(writeback_files); i++)
		if (strcmp(now.values[i], before->values[i]) != 0)
			write_setting(writeback_files[i], before->values[i]);
}

/* Returns a descriptor that is readable once the keeper and all below it are gone. */
static int start_keeper(const struct command *command, pid_t *keeper)
{
	int gone = -1;
	const long flags = CLONE_NEWPID | CLONE_NEWNS | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_PIDFD;

	*keeper = must((pid_t)syscall(SYS_clone, flags | SIGCHLD, NULL, &gone, NULL, NULL),
		       "start a process");
	if (*keeper == 0)
		keeper_main(command);
	for (int stream = 0; stream < 3; stream++)
		close(command->streams[stream]);
	return gone;
}

static void run_keeper(const struct command *command)
{
	const int port = open_port(WIRE_JOB_PORT);
	const int jobs = jobs_listen(command->start->socket), words = jobs_listen(STAND_IN_NAME);
	pid_t keeper;
	int status;
	struct pollfd events[] = { { start_keeper(command, &keeper), POLLIN, 0 },
				   { jobs, POLLIN, 0 },
				   { words, POLLIN, 0 } };

	while (poll(events, ARRAY_SIZE(events), -1) < 0 || !events[0].revents) {
		if (events[1].revents)
			jobs_serve(jobs, port, WIRE_JOB);
		if (events[2].revents)
			jobs_serve(words, port, WIRE_SUBCOMMAND);
	}
	waitpid(keeper, &status, 0);
	/*
	 * Updaters often end with reboot(2), which in a PID namespace kills process 1 with SIGHUP
	 * or SIGINT. That counts as success.
	 */
	if (WIFSIGNALED(status)) {
		const bool rebooted = WTERMSIG(status) == SIGHUP || WTERMSIG(status) == SIGINT;

		wire_send(upstream, WIRE_EXITED, rebooted ? 0 : status, NULL, 0);
	}
}

void session_main(const struct command *command)
{
	const struct wire_start *start = command->start;
	const uint64_t devices = tidy_devices();
	const struct writeback writeback = read_writeback();

	clock_settime(CLOCK_REALTIME, &(struct timespec){ start->seconds, start->nanoseconds });
	write_setting("/proc/sys/kernel/printk", "7");
	klogctl(SYSLOG_CLEAR, NULL, 0);
	if (start->flags & WIRE_CHIPS)
		flash_register();
	run_keeper(command);
	if (start->flags & WIRE_CHIPS)
		flash_remove();
	restore_writeback(&writeback);
	_exit(tidy_devices() != devices);
}
