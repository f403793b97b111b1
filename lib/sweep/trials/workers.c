#include "sweep/trials/workers.h"

#include "sweep/trials/worker.h"
#include <errno.h>
#include <poll.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define TICK_MS 200

/* A range of cuts is dealt out in about this many parts to each worker. */
#define PARTS 256

/* Neighbouring cuts are often inferred from one another, so with pruning this many stay together.
 */
#define NEIGHBOURS 8

struct child {
	pid_t pid;
	int fd;
	FE_LIST(struct fe_job) jobs;
};

struct fe_workers {
	fe_reply_hook *hook;
	void *context;
	struct fe_worker worker;
	int parent; /* in a child, its socket */
	size_t count, started;
	char *texts;
	size_t text_capacity;
	struct pollfd *polled;
	struct child children[];
};

static bool transfer(int fd, void *bytes, size_t length, bool out)
{
	for (size_t done = 0; done < length;) {
		char *at = (char *)bytes + done;
		const ssize_t count = out ? send(fd, at, length - done, MSG_NOSIGNAL)
					  : recv(fd, at, length - done, 0);

		if (count > 0)
			done += (size_t)count;
		else if (!count || errno != EINTR)
			return false;
	}
	return true;
}

/* On the wire, each of a reply's texts follows it with its NUL. */
struct packet {
	struct fe_reply reply;
	size_t length;
};

/* ---- In a child ---- */

static void send_reply(const struct fe_reply *reply, void *context)
{
	struct fe_workers *workers = context;
	size_t length = sizeof(struct packet);

	for (size_t i = 0; i < FE_REPLY_TEXTS; i++) {
		const char *text = reply->texts[i] ? reply->texts[i] : "";
		const size_t size = strlen(text) + 1;

		if (!FE_RESERVE(workers->texts, workers->text_capacity, length + size))
			_exit(1);
		memcpy(workers->texts + length, text, size);
		length += size;
	}
	memcpy(workers->texts, &(struct packet){ *reply, length - sizeof(struct packet) },
	       sizeof(struct packet));
	/* If the parent has died, the host's own hook stops this worker. */
	if (!transfer(workers->parent, workers->texts, length, true))
		workers->worker.round.deadline = 1e-9;
}

static _Noreturn void serve(struct fe_workers *workers, int parent)
{
	const struct fe_host *host = workers->worker.setting->host;
	FE_LIST(struct fe_job) jobs = { 0 };
	struct fe_round round;

	for (size_t i = 0; i < workers->started; i++)
		close(workers->children[i].fd);
	workers->parent = parent;
	workers->worker.reply = send_reply;
	if (host->enter_worker)
		host->enter_worker(host->context);
	while (transfer(parent, &round, sizeof(round), false) &&
	       FE_RESERVE(jobs.list, jobs.capacity, round.jobs) &&
	       transfer(parent, jobs.list, round.jobs * sizeof(*jobs.list), false))
		fe_worker_run(&workers->worker, &round, jobs.list);
	if (host->leave_worker)
		host->leave_worker(host->context);
	_exit(0);
}

/* ---- In the parent ---- */

static void pass_reply(const struct fe_reply *reply, void *context)
{
	const struct fe_workers *workers = context;

	workers->hook(reply, 0, workers->context);
}

struct fe_workers *fe_workers_new(const struct fe_setting *setting, size_t processes,
				  fe_reply_hook *hook, void *context)
{
	struct fe_workers *workers = calloc(1, sizeof(*workers) + processes * sizeof(struct child));

	if (!workers)
		return NULL;
	workers->hook = hook;
	workers->context = context;
	workers->count = processes;
	workers->worker.setting = setting;
	workers->worker.reply = pass_reply;
	workers->worker.context = workers;
	workers->polled = calloc(processes + 1, sizeof(*workers->polled));
	if (workers->polled)
		return workers;
	free(workers);
	return NULL;
}

void fe_workers_free(struct fe_workers *workers)
{
	if (!workers)
		return;
	for (size_t i = 0; i < workers->started; i++)
		close(workers->children[i].fd);
	for (size_t i = 0; i < workers->count; i++) {
		if (workers->children[i].pid > 0)
			TEMP_FAILURE_RETRY(waitpid(workers->children[i].pid, NULL, 0));
		free(workers->children[i].jobs.list);
	}
	fe_worker_close(&workers->worker);
	free(workers->texts);
	free(workers->polled);
	free(workers);
}

static int start_child(struct fe_workers *workers, struct flashemu_error *error)
{
	struct child *child = &workers->children[workers->started];
	int ends[2];

	if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends))
		return fe_fail(error, FLASHEMU_ERR_HOST, "cannot start %zu processes: %s",
			       workers->count, strerror(errno));
	fflush(NULL);
	child->fd = ends[0];
	workers->started++;
	child->pid = fork();
	if (!child->pid)
		serve(workers, ends[1]);

	const int cause = errno;

	close(ends[1]);
	if (child->pid < 0)
		return fe_fail(error, FLASHEMU_ERR_HOST, "cannot start %zu processes: %s",
			       workers->count, strerror(cause));
	return 0;
}

static int mourn(struct child *child, struct flashemu_error *error)
{
	int status = 0;

	TEMP_FAILURE_RETRY(waitpid(child->pid, &status, 0));
	child->pid = 0;
	return fe_fail(error, FLASHEMU_ERR_HOST, "a process of the sweep has died: %s",
		       WIFSIGNALED(status) ? strsignal(WTERMSIG(status)) : "internal error");
}

static bool deal(struct fe_workers *workers, const struct fe_round *round,
		 const struct fe_job *jobs)
{
	uint64_t total = 0, held = 0;
	size_t turn = 0;

	for (size_t i = 0; i < workers->count; i++)
		workers->children[i].jobs.count = 0;
	for (size_t i = 0; i < round->jobs; i++)
		total += jobs[i].count;

	const uint64_t size = workers->count == 1 ? total
						  : FE_MAX(total / workers->count / PARTS,
							   round->prune ? NEIGHBOURS : 1);

	for (size_t i = 0; i < round->jobs; i++) {
		struct fe_job part = jobs[i];

		for (const uint64_t end = part.first + part.count; part.first < end;
		     part.first += part.count) {
			struct child *child = &workers->children[turn % workers->count];

			part.count = FE_MIN(size, end - part.first);
			held += part.count;
			if (held >= NEIGHBOURS || !(part.flags & FE_JOB_WATCHES)) {
				turn++;
				held = 0;
			}
			if (!FE_APPEND(child->jobs, part))
				return false;
		}
	}
	return true;
}

/* Returns 1 for the last reply of a round, 0 for another, or a status. */
static int receive(struct fe_workers *workers, size_t number, struct flashemu_error *error)
{
	struct child *child = &workers->children[number];
	struct packet packet;

	if (!transfer(child->fd, &packet, sizeof(packet), false))
		return mourn(child, error);
	if (!FE_RESERVE(workers->texts, workers->text_capacity, packet.length))
		return fe_no_memory(error);
	if (!transfer(child->fd, workers->texts, packet.length, false))
		return mourn(child, error);

	const char *text = workers->texts;

	for (size_t i = 0; i < FE_REPLY_TEXTS; i++, text += strlen(text) + 1)
		packet.reply.texts[i] = text;
	workers->hook(&packet.reply, number, workers->context);
	return packet.reply.kind == FE_REPLY_DONE;
}

static int collect(struct fe_workers *workers, size_t busy, struct flashemu_error *error)
{
	for (size_t left = busy; left;) {
		if (poll(workers->polled, busy, TICK_MS) <= 0) {
			workers->hook(NULL, 0, workers->context);
			continue;
		}
		for (size_t i = 0; i < busy; i++) {
			const int done =
				workers->polled[i].revents ? receive(workers, i, error) : 0;

			if (done < 0)
				return done;
			if (done) {
				workers->polled[i].fd = -1;
				left--;
			}
		}
	}
	return 0;
}

int fe_workers_run(struct fe_workers *workers, struct fe_round round, const struct fe_job *jobs,
		   struct flashemu_error *error)
{
	size_t busy = 0;

	if (!workers->count) {
		fe_worker_run(&workers->worker, &round, jobs);
		return 0;
	}
	if (!deal(workers, &round, jobs))
		return fe_no_memory(error);
	for (; busy < workers->count && workers->children[busy].jobs.count; busy++) {
		struct child *child = &workers->children[busy];

		if (busy == workers->started && start_child(workers, error))
			return error->status;
		round.jobs = child->jobs.count;
		if (!transfer(child->fd, &round, sizeof(round), true) ||
		    !transfer(child->fd, child->jobs.list, round.jobs * sizeof(*jobs), true))
			return mourn(child, error);
		workers->polled[busy] = (struct pollfd){ .fd = child->fd, .events = POLLIN };
	}
	return collect(workers, busy, error);
}
