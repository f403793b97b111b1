/* The handlers of a mailbox's requests. Each calls devfs. */
#include "devfs/caller.h"
#include "frontends/mailbox/worker.h"
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A transfer is limited to this or to the file's size, whichever is more. */
#define USUAL_LIMIT (1 << 20)

_Static_assert(CALLER_MAX_BYTES <= MAILBOX_DATA_SIZE, "an ioctl's structure must fit a mailbox");
_Static_assert(NODE_NAME_SIZE <= MAILBOX_TEXT_SIZE, "a name must fit an entry");

/* ---- On an open file ---- */

static bool make_buffer(struct mail_worker *worker, size_t size)
{
	if (size >= worker->buffer_size) {
		free(worker->buffer);
		worker->buffer = malloc(size + 1);
		worker->buffer_size = worker->buffer ? size + 1 : 0;
	}
	return worker->buffer;
}

static size_t length_of(const struct file *file, const struct mailbox_request *request)
{
	const uint64_t limit =
		request->is_inline ? MAILBOX_DATA_SIZE : FE_MAX(devfs_size(file), USUAL_LIMIT);

	return (size_t)FE_MIN(request->length, limit);
}

static int64_t answer_read(struct mail_worker *worker, const struct mailbox_request *request,
			   struct file *file)
{
	const size_t length = length_of(file, request);

	if (request->is_inline)
		return devfs_read(file, request->thread, request->offset, worker->box->data,
				  length);
	if (!make_buffer(worker, length))
		return -ENOMEM;

	const ssize_t count =
		devfs_read(file, request->thread, request->offset, worker->buffer, length);
	const int fault =
		count <= 0 ? 0
			   : caller_copy(worker->service->devfs->board, request->thread,
					 request->address, NULL, worker->buffer, (size_t)count);

	return fault ? fault : count;
}

static int64_t answer_write(struct mail_worker *worker, const struct mailbox_request *request,
			    struct file *file)
{
	const size_t length = length_of(file, request);

	if (request->is_inline)
		return devfs_write(file, request->thread, request->offset, worker->box->data,
				   length);
	if (!make_buffer(worker, length))
		return -ENOMEM;

	const int fault = caller_copy(worker->service->devfs->board, request->thread,
				      request->address, worker->buffer, NULL, length);

	return fault ? fault
		     : devfs_write(file, request->thread, request->offset, worker->buffer, length);
}

static int64_t answer_ioctl(struct mail_worker *worker, const struct mailbox_request *request,
			    struct file *file)
{
	const uint32_t command = request->number;
	const size_t size = request->is_inline ? _IOC_SIZE(command) : 0;
	struct caller caller = { .board = worker->service->devfs->board,
				 .pid = request->thread,
				 .argument = request->address,
				 .in_size = _IOC_DIR(command) & _IOC_WRITE ? size : 0,
				 .out_size = _IOC_DIR(command) & _IOC_READ ? size : 0,
				 .bytes = worker->box->data };
	const struct fe_caller access = caller_access(&caller);
	const long result = devfs_ioctl(file, request->thread, command, request->address, &access);

	worker->box->changed = caller.changed;
	return result;
}

static int64_t answer_flush(struct mail_worker *worker, const struct mailbox_request *request,
			    struct file *file)
{
	(void)worker;
	return devfs_flush(file, request->thread);
}

static int64_t answer_is_open(struct mail_worker *worker, const struct mailbox_request *request,
			      struct file *file)
{
	(void)worker, (void)request, (void)file;
	return 0;
}

static int64_t answer_close(struct mail_worker *worker, const struct mailbox_request *request,
			    struct file *file)
{
	struct mail_service *service = worker->service;
	struct held_file **link = &service->held;

	(void)request;
	pthread_mutex_lock(&service->lock);
	while (*link && (*link)->file != file)
		link = &(*link)->next;

	struct held_file *held = *link;
	if (held)
		*link = held->next;
	pthread_mutex_unlock(&service->lock);
	if (!held)
		return -EBADF;
	devfs_close(file);
	free(held);
	return 0;
}

/* ---- On the tree ---- */

static int64_t answer_open(struct mail_worker *worker, const struct mailbox_request *request)
{
	struct mail_service *service = worker->service;
	struct held_file *held = malloc(sizeof(*held));
	const int result = held ? devfs_open(service->devfs, node_from_inode(request->address),
					     (int)request->number, &held->file)
				: -ENOMEM;

	if (result) {
		free(held);
		return result;
	}

	const uint32_t id = devfs_id(held->file);

	pthread_mutex_lock(&service->lock);
	held->next = service->held;
	service->held = held;
	pthread_mutex_unlock(&service->lock);
	return id;
}

static void set_entry(struct mailbox_entry *entry, struct node node, const struct node_info *info)
{
	entry->inode = node_inode(node);
	entry->size = info->size;
	entry->mode = info->mode;
	snprintf(entry->name, sizeof(entry->name), "%s", info->name);
}

static int find_path(const struct mail_worker *worker, struct node *node, struct node_info *info)
{
	char path[MAILBOX_TEXT_SIZE] = "";

	memcpy(path, worker->box->text, sizeof(path) - 1);
	return node_find(worker->service->devfs->board, path, node, info);
}

static int64_t answer_look_up(struct mail_worker *worker, const struct mailbox_request *request)
{
	struct node node;
	struct node_info info;
	const int result = find_path(worker, &node, &info);

	(void)request;
	if (result)
		return result;
	set_entry(worker->box->entries, node, &info);
	snprintf(worker->box->text, sizeof(worker->box->text), "%s", info.target);
	return 0;
}

struct listing {
	struct mailbox_entry *entries;
	uint64_t skip;
	int64_t count;
};

static bool list_node(struct node node, const struct node_info *info, void *context)
{
	struct listing *listing = context;

	if (listing->skip)
		listing->skip--;
	else
		set_entry(&listing->entries[listing->count++], node, info);
	return listing->count == MAILBOX_ENTRIES;
}

static int64_t answer_list(struct mail_worker *worker, const struct mailbox_request *request)
{
	struct listing listing = { worker->box->entries, request->offset, 0 };
	struct node node;
	struct node_info info;
	const int result = find_path(worker, &node, &info);

	if (result)
		return result;
	node_each_child(worker->service->devfs->board, node, list_node, &listing);
	return listing.count;
}

static const struct {
	int64_t (*on_file)(struct mail_worker *worker, const struct mailbox_request *request,
			   struct file *file);
	int64_t (*on_tree)(struct mail_worker *worker, const struct mailbox_request *request);
	bool transfers;
} verbs[MAILBOX_VERBS] = {
	[MAILBOX_READ] = { answer_read, .transfers = true },
	[MAILBOX_WRITE] = { answer_write, .transfers = true },
	[MAILBOX_IOCTL] = { answer_ioctl, .transfers = true },
	[MAILBOX_FLUSH] = { .on_file = answer_flush },
	[MAILBOX_CLOSE] = { .on_file = answer_close },
	[MAILBOX_IS_OPEN] = { .on_file = answer_is_open },
	[MAILBOX_LOOK_UP] = { .on_tree = answer_look_up },
	[MAILBOX_LIST] = { .on_tree = answer_list },
	[MAILBOX_OPEN] = { .on_tree = answer_open },
};

/* A program may only read, write and call ioctls, and only with its own memory. */
static bool is_allowed(struct mail_worker *worker, const struct mailbox_request *request)
{
	if (!verbs[request->verb].transfers)
		return !worker->owner;
	if (!worker->owner)
		return worker->service->same_pids;
	if (request->thread != worker->checked_thread && tgkill(worker->owner, request->thread, 0))
		return false;
	worker->checked_thread = request->thread;
	return true;
}

int64_t mail_worker_answer(struct mail_worker *worker, const struct mailbox_request *request)
{
	if (request->verb >= MAILBOX_VERBS || !is_allowed(worker, request))
		return MAILBOX_REFUSED;
	if (verbs[request->verb].on_tree)
		return verbs[request->verb].on_tree(worker, request);

	struct file *file = devfs_find(worker->service->devfs, request->file);
	if (!file)
		return -EBADF;

	const int64_t result = verbs[request->verb].on_file(worker, request, file);
	devfs_close(file);
	return result;
}
