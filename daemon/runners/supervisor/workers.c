/*
 * The threads that answer trapped calls. A single thread is fastest, so only one worker at a time
 * receives calls. A worker that must wait long gives its turn to another, because the wait may end
 * only once another call is answered. An example is `flashemu ctl power off` during a slow erase.
 */
#include "runners/supervisor/traps.h"
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/utsname.h>

/* From Linux 6.6: the caller and the supervisor hand one CPU back and forth. */
#ifndef SECCOMP_IOCTL_NOTIF_SET_FLAGS
#define SECCOMP_IOCTL_NOTIF_SET_FLAGS	   SECCOMP_IOW(4, __u64)
#define SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP 1UL
#endif

#define MAX_WORKERS    (MAX_MAILBOXES / 2 - 1)
#define MAX_UNANSWERED 16

struct worker {
	struct pool *pool;
	struct mail_client mail;
	struct call *call; /* that it is answering, or NULL */
};

/* Protected by the view's lock. */
struct pool {
	struct view *view;
	int numbers[2][MAX_TRAPS]; /* each trap's call number, by [native][row] */
	bool must_settle;
	const struct worker *receiver; /* whose turn it is, or NULL */
	pthread_cond_t turn_is_free;
	size_t count, idle;
	struct worker workers[MAX_WORKERS];

	/* Calls that took effect, but that a signal interrupted before they were answered. */
	struct unanswered {
		struct call call;
		long result;
	} unanswered[MAX_UNANSWERED];
	size_t unanswered_count;
};

bool call_is_waiting(const struct call *call)
{
	return ioctl(call->view->listener, SECCOMP_IOCTL_NOTIF_ID_VALID, &call->id) == 0;
}

bool call_respond(const struct call *call, long result)
{
	struct seccomp_notif_resp response = { .id = call->id };

	if (result == TRAP_ANSWERED)
		return true;
	if (result == TRAP_CONTINUE)
		response.flags = SECCOMP_USER_NOTIF_FLAG_CONTINUE;
	else if (result < 0)
		response.error = (int)result;
	else
		response.val = result;
	return ioctl(call->view->listener, SECCOMP_IOCTL_NOTIF_SEND, &response) == 0;
}

/* ---- A signal must not run an operation twice ---- */

/*
 * From Linux 5.19, only a fatal signal interrupts a call that has been received. But the caller
 * enters that state only when it next wakes, and kernels before 6.17 drop an answer that arrives at
 * that moment.
 */
static bool loses_quick_answers(void)
{
	struct utsname system;

	return uname(&system) || strverscmp(system.release, "6.17") < 0;
}

/* Makes the caller wake and sleep again, by offering it a descriptor that it cannot take. */
static bool settle(const struct call *call)
{
	const struct seccomp_notif_addfd offer = { .id = call->id,
						   .flags = SECCOMP_ADDFD_FLAG_SETFD,
						   .srcfd = (uint32_t)call->view->room_fd,
						   .newfd = INT_MAX };

	return ioctl(call->view->listener, SECCOMP_IOCTL_NOTIF_ADDFD, &offer) < 0 && errno == EBADF;
}

bool call_commit(struct call *call)
{
	if (!call->committed)
		call->committed =
			call->worker->pool->must_settle ? settle(call) : call_is_waiting(call);
	return call->committed;
}

/*
 * Compares only the arguments in use. The others may differ when libc, and not the kernel, repeats
 * a call.
 */
static bool repeats(const struct call *call, const struct call *earlier)
{
	const size_t arguments = call->trap->other ? call->trap->other : 3;

	return earlier->committed && call->thread == earlier->thread &&
	       call->trap == earlier->trap &&
	       memcmp(call->data.args, earlier->data.args,
		      arguments * sizeof(call->data.args[0])) == 0;
}

/*
 * Before Linux 5.19 a signal can interrupt a call at any time. The repeated call then gets the
 * result of the first, so that the operation does not run twice.
 */
static bool answer_as_repeat(struct pool *pool, const struct call *call)
{
	for (size_t i = 0; i < pool->count; i++) {
		struct call *earlier = pool->workers[i].call;

		if (earlier && repeats(call, earlier)) {
			earlier->id = call->id;
			return true;
		}
	}
	for (size_t i = 0; i < FE_MIN(pool->unanswered_count, MAX_UNANSWERED); i++) {
		struct unanswered *earlier = &pool->unanswered[i];

		if (repeats(call, &earlier->call)) {
			earlier->call.committed = !call_respond(call, earlier->result);
			return true;
		}
	}
	return false;
}

/* ---- Taking turns ---- */

static const struct trap *find_trap(const struct pool *pool, const struct seccomp_data *data)
{
	const bool native = data->arch == trap_architecture(true);

	for (size_t i = 0; traps[i].name; i++)
		if (pool->numbers[native][i] == data->nr)
			return &traps[i];
	return NULL;
}

static void answer(struct worker *worker, const struct seccomp_notif *request)
{
	struct pool *pool = worker->pool;
	struct call call = { pool->view,
			     worker,
			     find_trap(pool, &request->data),
			     request->id,
			     (pid_t)request->pid,
			     .data = request->data };

	if (call.trap && answer_as_repeat(pool, &call))
		return;
	worker->call = &call;
	if (pool->view->room && pool->view->room->paused)
		files_collect(&call);

	if (pool->view->guards.sysrq_opened)
		guards_read_sysrq(pool->view);

	/* After a reboot the caller is being killed, but a call that is answered may still go
	 * ahead. */
	const long result = pool->view->rebooted ? TRAP_ANSWERED
			    : call.trap		 ? call.trap->handle(&call)
						 : TRAP_CONTINUE;

	if (!call_respond(&call, result) && call.committed)
		pool->unanswered[pool->unanswered_count++ % MAX_UNANSWERED] =
			(struct unanswered){ call, result };
	worker->call = NULL;
}

static bool has_callers(int listener)
{
	struct pollfd state = { .fd = listener, .events = POLLIN };

	return poll(&state, 1, 0) <= 0 || !(state.revents & POLLHUP);
}

static void await_turn(struct worker *worker)
{
	struct pool *pool = worker->pool;

	pool->idle++;
	while (pool->receiver && pool->receiver != worker)
		pthread_cond_wait(&pool->turn_is_free, &pool->view->lock);
	pool->idle--;
	pool->receiver = worker;
}

static void *work(void *context)
{
	struct worker *worker = context;
	struct view *view = worker->pool->view;

	pthread_mutex_lock(&view->lock);
	for (;;) {
		struct seccomp_notif request = { 0 };

		await_turn(worker);
		pthread_mutex_unlock(&view->lock);
		while (ioctl(view->listener, SECCOMP_IOCTL_NOTIF_RECV, &request))
			if ((errno != ENOENT && errno != EINTR) || !has_callers(view->listener))
				return NULL;
		pthread_mutex_lock(&view->lock);
		answer(worker, &request);
	}
}

static int add_worker(struct pool *pool, struct flashemu_error *error)
{
	struct worker *worker = &pool->workers[pool->count];
	pthread_t thread;

	worker->pool = pool;

	const int status = thread_start(&thread, work, worker, error);
	if (status)
		return status;
	pthread_detach(thread);
	pool->count++;
	return 0;
}

void call_step_aside(struct call *call)
{
	struct pool *pool = call->worker->pool;

	if (pool->receiver == call->worker) {
		pool->receiver = NULL;
		if (pool->idle)
			pthread_cond_signal(&pool->turn_is_free);
		else if (pool->count < MAX_WORKERS)
			(void)add_worker(pool, NULL);
	}
	pthread_mutex_unlock(&call->view->lock);
}

void call_step_back(struct call *call)
{
	pthread_mutex_lock(&call->view->lock);
}

struct mail_client *call_mail(struct call *call)
{
	return &call->worker->mail;
}

int workers_start(struct view *view, struct flashemu_error *error)
{
	/* A supervisor has one pool, which lasts until the process ends. */
	static struct pool pool = { .turn_is_free = PTHREAD_COND_INITIALIZER };

	pool.view = view;
	pool.must_settle = loses_quick_answers();
	for (size_t i = 0; traps[i].name; i++)
		for (int native = 0; native < 2; native++)
			pool.numbers[native][i] = trap_number(&traps[i], native);
	ioctl(view->listener, SECCOMP_IOCTL_NOTIF_SET_FLAGS, SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP);

	pthread_mutex_lock(&view->lock);
	const int status = add_worker(&pool, error);
	pthread_mutex_unlock(&view->lock);
	return status;
}
