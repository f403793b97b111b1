/* `mount --cuse`: a character device for each MTD device, all served by one thread. */
#include "frontends/cuse/node.h"
#include "frontends/frontend.h"
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#define MAX_NUMBER 4096
#define USE_RUN	   "'flashemu run' needs neither CUSE nor root"

struct cuse {
	size_t count;
	struct cuse_node *nodes;
	struct pollfd *waits; /* one for each node, then `stop` */
	int stop;
	struct seek_policy policy;
	pthread_t thread;
};

static int open_channel(struct flashemu_error *error)
{
	const int channel = open("/dev/cuse", O_RDWR | O_CLOEXEC | O_NONBLOCK);

	if (channel >= 0)
		return channel;
	if (errno == ENOENT || errno == ENODEV || errno == ENXIO)
		return fe_fail(error, FLASHEMU_ERR_HOST,
			       "--cuse needs /dev/cuse: try 'sudo modprobe cuse'; " USE_RUN);
	return fe_fail(error, FLASHEMU_ERR_HOST,
		       "--cuse cannot open /dev/cuse: %s; it is usually for root alone; " USE_RUN,
		       strerror(errno));
}

/* False once the kernel has closed the channel. */
static bool serve_request(struct cuse_node *node, struct fuse_buf *request)
{
	const int size = fuse_session_receive_buf(node->session, request);

	if (size > 0)
		fuse_session_process_buf(node->session, request);
	return size > 0 || size == -EAGAIN || size == -EINTR;
}

static void end_session(struct cuse_node *node)
{
	if (node->session)
		fuse_session_destroy(node->session);
	node->session = NULL;
}

/* Leaves the node without a session if the kernel refuses its name, as when that is in use. */
static int try_name(struct cuse_node *node, struct flashemu_error *error)
{
	char setting[64], channel_path[32];
	const char *settings[] = { setting }, *argv[] = { "flashemu" };
	const struct cuse_info info = { .dev_info_argc = 1,
					.dev_info_argv = settings,
					.flags = CUSE_UNRESTRICTED_IOCTL };
	struct fuse_args arguments = FUSE_ARGS_INIT(1, (char **)argv);
	struct fuse_buf request = { 0 };
	struct pollfd channel = { .fd = open_channel(error) };

	if (channel.fd < 0)
		return channel.fd;
	snprintf(setting, sizeof(setting), "DEVNAME=%s", node->name);
	snprintf(channel_path, sizeof(channel_path), "/dev/fd/%d", channel.fd);
	node->session = cuse_lowlevel_new(&arguments, &info, &cuse_node_ops, node);
	fuse_opt_free_args(&arguments);
	/* Given such a path, libfuse mounts nothing and takes over the descriptor. */
	if (!node->session || fuse_session_mount(node->session, channel_path)) {
		close(channel.fd);
		return fe_no_memory(error);
	}
	/* The kernel creates the device when it gets the answer to this first request. */
	if (!serve_request(node, &request) || poll(&channel, 1, 0) > 0)
		end_session(node);
	free(request.mem);
	return 0;
}

/* Takes the lowest free number from `*number` on. */
static int add_node(struct cuse_node *node, unsigned int *number, struct flashemu_error *error)
{
	char path[64];
	int status = 0;

	for (; !status && !node->session && *number < MAX_NUMBER; ++*number) {
		snprintf(node->name, sizeof(node->name), "flashemu%u", *number);
		snprintf(path, sizeof(path), "/dev/%s", node->name);
		if (access(path, F_OK))
			status = try_name(node, error);
	}
	if (status)
		return status;
	if (!node->session)
		return fe_fail(error, FLASHEMU_ERR_HOST,
			       "the kernel makes no more CUSE devices; " USE_RUN);
	if (access(path, F_OK))
		return fe_fail(error, FLASHEMU_ERR_HOST,
			       "%s did not appear, as in a container with its own /dev; " USE_RUN,
			       path);
	return 0;
}

static void *serve(void *context)
{
	struct cuse *cuse = context;
	struct fuse_buf request = { 0 };

	while (!cuse->waits[cuse->count].revents) {
		if (poll(cuse->waits, cuse->count + 1, -1) < 0)
			continue;
		for (size_t i = 0; i < cuse->count; i++)
			if (cuse->waits[i].revents && !serve_request(&cuse->nodes[i], &request))
				cuse->waits[i].fd = -1;
	}
	free(request.mem);
	return NULL;
}

static void free_cuse(struct cuse *cuse)
{
	for (size_t i = 0; i < cuse->count; i++) {
		end_session(&cuse->nodes[i]);
		cuse_node_close_files(&cuse->nodes[i]);
	}
	if (cuse->policy.event)
		seeks_remove_probe();
	close_fd(&cuse->stop);
	free(cuse->nodes);
	free(cuse->waits);
	free(cuse);
}

static int add_nodes(struct cuse *cuse, struct frontend *frontend, struct flashemu_error *error)
{
	unsigned int number = 0;
	size_t count = 0;

	for (size_t i = 0; i < frontend->board->count; i++)
		count += frontend->board->chips[i]->spec->partition_count;
	cuse->stop = eventfd(0, EFD_CLOEXEC);
	cuse->nodes = calloc(count + 1, sizeof(*cuse->nodes));
	cuse->waits = calloc(count + 1, sizeof(*cuse->waits));
	if (cuse->stop < 0 || !cuse->nodes || !cuse->waits)
		return host_fail(error, "cannot start CUSE");
	cuse->waits[count] = (struct pollfd){ .fd = cuse->stop, .events = POLLIN };
	for (uint32_t i = 0; i < count; i++) {
		struct cuse_node *node = &cuse->nodes[cuse->count++];
		const size_t used = strlen(frontend->address);

		*node = (struct cuse_node){ frontend->board, .mtd = i, .policy = &cuse->policy };
		if (add_node(node, &number, error))
			return FLASHEMU_ERR_HOST;
		cuse->waits[i] =
			(struct pollfd){ .fd = fuse_session_fd(node->session), .events = POLLIN };
		snprintf(frontend->address + used, sizeof(frontend->address) - used, "%s/dev/%s",
			 i ? "\n" : "", node->name);
	}
	return 0;
}

static struct seek_policy choose_policy(bool sequential)
{
	const struct seek_policy policy = { sequential, sequential ? 0 : seeks_add_probe() };

	if (!sequential && !policy.event)
		say("without kprobes in tracefs a seek on a node would go unseen, so read() and "
		    "write() will fail; --cuse=sequential allows them");
	return policy;
}

static int start(struct frontend *frontend, struct flashemu_error *error)
{
	if (frontend->argument[0] && strcmp(frontend->argument, "sequential") != 0)
		return fe_invalid(error, "--cuse has no mode '%s'; its only one is 'sequential'",
				  frontend->argument);

	struct cuse *cuse = calloc(1, sizeof(*cuse));

	if (!cuse)
		return fe_no_memory(error);
	cuse->policy = choose_policy(frontend->argument[0]);

	int status = add_nodes(cuse, frontend, error);

	if (!status)
		status = thread_start(&cuse->thread, serve, cuse, error);
	if (status)
		free_cuse(cuse);
	else
		frontend->state = cuse;
	return status;
}

static void stop(struct frontend *frontend)
{
	struct cuse *cuse = frontend->state;

	eventfd_write(cuse->stop, 1);
	pthread_join(cuse->thread, NULL);
	free_cuse(cuse);
}

static int check_idle(struct frontend *frontend, struct flashemu_error *error)
{
	const struct cuse *cuse = frontend->state;
	int status = 0;

	board_lock(frontend->board);
	for (size_t i = 0; !status && i < cuse->count; i++)
		if (cuse->nodes[i].files)
			status = fe_fail(error, FLASHEMU_ERR_HOST,
					 "a program has /dev/%s open; end it first",
					 cuse->nodes[i].name);
	board_unlock(frontend->board);
	return status;
}

/* Reports a missing /dev/cuse before any image is made. */
static int prepare(struct flashemu_error *error)
{
	const int channel = open_channel(error);

	return channel < 0 ? channel : close(channel);
}

const struct frontend_ops cuse_frontend = { prepare, start, stop, check_idle };
