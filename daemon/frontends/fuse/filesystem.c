#include "frontends/fuse/filesystem.h"
#include "frontends/fuse/requests.h"
#include <errno.h>
#include <linux/fuse.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/prctl.h>

/*
 * One thread is the fastest, since the board has one lock. If operations take real time there are
 * this many, so that `power off` can reach the control file while an operation waits.
 */
#define MAX_WORKERS 16

#define WAKE_SIGNAL   SIGRTMIN
#define WAKE_AGAIN_NS 2000000

struct filesystem {
	struct devfs *devfs;
	struct fuse_session *session;
	int ended;
	atomic_bool stopping;
	size_t worker_count;
	pthread_t workers[MAX_WORKERS];
};

static int check_device(struct flashemu_error *error)
{
	if (access("/dev/fuse", R_OK | W_OK) == 0)
		return 0;
	if (errno == ENOENT)
		return fe_fail(
			error, FLASHEMU_ERR_HOST,
			"/dev/fuse is missing: run 'sudo modprobe fuse', or start the container "
			"with '--device /dev/fuse --cap-add SYS_ADMIN "
			"--security-opt apparmor=unconfined'");
	return fe_fail(
		error, FLASHEMU_ERR_HOST,
		"cannot use /dev/fuse: %s; 'sudo chmod 666 /dev/fuse' gives it its usual mode",
		strerror(errno));
}

/*
 * FUSE refuses other users even an ioctl on a descriptor that they were given. Under root's `run`
 * a process may change its user, so there they are let in. They still cannot open a file.
 */
static bool admits_other_users(const struct mount *mount)
{
	return geteuid() == 0 && mount_is_temporary(mount->folder);
}

static int mount_session(struct filesystem *filesystem, const struct mount *mount,
			 struct flashemu_error *error)
{
	char options[MOUNT_SOURCE_SIZE + 64];
	const char *argv[] = { "flashemu", "-o", options };
	struct fuse_args arguments = FUSE_ARGS_INIT(ARRAY_SIZE(argv), (char **)argv);

	snprintf(options, sizeof(options), "fsname=%s,subtype=" MOUNT_SUBTYPE ",max_read=%d%s",
		 mount->source, MAX_TRANSFER, admits_other_users(mount) ? ",allow_other" : "");
	filesystem->session =
		fuse_session_new(&arguments, &request_ops, sizeof(request_ops), filesystem->devfs);
	fuse_opt_free_args(&arguments);
	if (!filesystem->session)
		return fe_no_memory(error);
	if (fuse_session_mount(filesystem->session, mount->folder) == 0)
		return 0;
	if (geteuid() != 0 && prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 1)
		return fe_fail(
			error, FLASHEMU_ERR_HOST,
			"cannot mount on %s: fusermount3 has no rights under no_new_privs, as "
			"inside another 'flashemu run'; start this command outside it",
			mount->folder);
	return fe_fail(error, FLASHEMU_ERR_HOST,
		       "cannot mount on %s: this needs the package fuse3 and a folder that you may "
		       "write to, and in a container '--device /dev/fuse --cap-add SYS_ADMIN "
		       "--security-opt apparmor=unconfined'",
		       mount->folder);
}

/*
 * The kernel ends a piece of a large write after max_write bytes or max_pages of the caller's
 * memory pages, whichever comes first. libfuse makes the two limits equal, so an unaligned buffer
 * would be split in the middle of a flash page, and NAND refuses such a piece. To make max_write
 * the limit that applies, redirect libfuse's reply to INIT into a file, and halve max_write before
 * passing the reply to the kernel.
 */
static int answer_init(struct fuse_session *session, struct flashemu_error *error)
{
	struct {
		struct fuse_out_header header;
		struct fuse_init_out body;
	} reply;
	struct fuse_buf request = { 0 };
	const int fd = fuse_session_fd(session);
	int device = fcntl(fd, F_DUPFD_CLOEXEC, 0);
	int reply_file = memfd_create("fuse-init", MFD_CLOEXEC);
	ssize_t size = -1;

	if (device >= 0 && reply_file >= 0 && fuse_session_receive_buf(session, &request) > 0 &&
	    dup3(reply_file, fd, O_CLOEXEC) >= 0) {
		fuse_session_process_buf(session, &request);
		dup3(device, fd, O_CLOEXEC);
		size = pread(reply_file, &reply, sizeof(reply), 0);
	}
	if (size > 0) {
		reply.body.max_write = MAX_TRANSFER;
		size = write(fd, &reply, (size_t)size);
	}
	free(request.mem);
	close_fd(&reply_file);
	close_fd(&device);
	return size > 0 ? 0 : host_fail(error, "cannot start FUSE");
}

static void *serve(void *context)
{
	struct filesystem *filesystem = context;
	struct fuse_buf request = { 0 };
	sigset_t wake;

	sigemptyset(&wake);
	sigaddset(&wake, WAKE_SIGNAL);
	pthread_sigmask(SIG_UNBLOCK, &wake, NULL);
	while (!filesystem->stopping) {
		const int size = fuse_session_receive_buf(filesystem->session, &request);

		if (size > 0)
			fuse_session_process_buf(filesystem->session, &request);
		else if (size != -EINTR)
			break;
	}
	free(request.mem);
	eventfd_write(filesystem->ended, 1);
	return NULL;
}

static void on_wake(int number)
{
	(void)number;
}

static int start_workers(struct filesystem *filesystem, const struct board *board,
			 struct flashemu_error *error)
{
	const struct sigaction interrupt = { .sa_handler = on_wake };
	size_t wanted = 1;

	for (size_t i = 0; i < board->count; i++)
		if (board->chips[i]->spec->timing == FE_TIMING_REAL)
			wanted = MAX_WORKERS;
	sigaction(WAKE_SIGNAL, &interrupt, NULL);
	for (; filesystem->worker_count < wanted; filesystem->worker_count++)
		if (thread_start(&filesystem->workers[filesystem->worker_count], serve, filesystem,
				 error))
			return FLASHEMU_ERR_HOST;
	return 0;
}

/* A signal just before the worker's read() is lost, so repeat it until the worker ends. */
static void stop_worker(pthread_t worker)
{
	struct timespec deadline;

	do {
		pthread_kill(worker, WAKE_SIGNAL);
		clock_gettime(CLOCK_REALTIME, &deadline);
		deadline.tv_nsec += WAKE_AGAIN_NS;
		deadline.tv_sec += deadline.tv_nsec / 1000000000;
		deadline.tv_nsec %= 1000000000;
	} while (pthread_timedjoin_np(worker, NULL, &deadline) == ETIMEDOUT);
}

struct filesystem *filesystem_start(struct devfs *devfs, const struct mount *mount, int ended,
				    struct flashemu_error *error)
{
	struct filesystem *filesystem = calloc(1, sizeof(*filesystem));

	if (!filesystem) {
		(void)fe_no_memory(error);
		return NULL;
	}
	filesystem->devfs = devfs;
	filesystem->ended = ended;
	if (check_device(error) || mount_session(filesystem, mount, error) ||
	    answer_init(filesystem->session, error) ||
	    start_workers(filesystem, devfs->board, error)) {
		filesystem_stop(filesystem);
		return NULL;
	}
	return filesystem;
}

void filesystem_stop(struct filesystem *filesystem)
{
	filesystem->stopping = true;
	for (size_t i = 0; i < filesystem->worker_count; i++)
		stop_worker(filesystem->workers[i]);
	if (filesystem->session) {
		fuse_session_unmount(filesystem->session);
		fuse_session_destroy(filesystem->session);
	}
	free(filesystem);
}
