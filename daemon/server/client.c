/* What a mount's daemon does for the other subcommands. */
#include "board/watch.h"
#include "frontends/mailbox/service.h"
#include "server/server.h"
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <sys/eventfd.h>

struct exchange {
	struct server *server;
	int client;
	struct link_message request;
	uint64_t number; /* for the reply */
	struct flashemu_error error;
};

/* Sends a reply, with the descriptors of `mail` unless that is NULL. */
static bool reply(struct exchange *exchange, int status, const struct mail_service *mail)
{
	struct link_message message = { .type = LINK_REPLY, .number = exchange->number };

	for (; mail && message.fd_count < MAIL_FDS; message.fd_count++)
		message.fds[message.fd_count] = mail_service_fds(mail)[message.fd_count];
	link_set_status(&message, status, &exchange->error);
	return link_send(exchange->client, &message);
}

/* The next string of a message's data, or NULL. */
static const char *next_string(const struct link_message *message, size_t *offset)
{
	if (*offset >= message->length)
		return NULL;

	const char *text = message->data + *offset;
	*offset += strlen(text) + 1;
	return text;
}

static int answer_job(struct exchange *exchange)
{
	const struct link_message *request = &exchange->request;
	struct job_call call = { .board = exchange->server->board,
				 .err = request->fds[1],
				 .client = exchange->client };
	size_t offset = 0;
	const char *name = next_string(request, &offset);
	const char *chip = next_string(request, &offset);
	job_finder *find = exchange->server->find_job;
	const struct job *job = chip && find ? find(name) : NULL;

	if (!job)
		return fe_invalid(&exchange->error,
				  "the mount's daemon does not know this command");
	for (size_t i = 0; i < JOB_MAX_ARGUMENTS; i++)
		call.input.arguments[i] = next_string(request, &offset);
	for (size_t i = 2; i < request->fd_count; i++)
		call.input.files[call.input.file_count++] = request->fds[i];
	return job_run(job, &call, *chip ? chip : NULL, request->fds[0], &exchange->error);
}

static void warn_of_no_power(const struct board *board, int fd)
{
	for (size_t i = 0; i < board->count; i++)
		if (!fe_array_powered(board->chips[i]->array))
			say_to(fd, "%s has no power; 'flashemu ctl power on' restores it",
			       board->chips[i]->spec->name);
}

/* Assigns mailboxes until the client's next message. False if the client has gone instead. */
static bool await_detach(int client, struct mail_service *mail, struct link_message *detach)
{
	struct pollfd events[] = { { client, POLLIN, 0 },
				   { mail_service_socket(mail), POLLIN, 0 } };

	while (!events[0].revents)
		if (poll(events, ARRAY_SIZE(events), -1) > 0 && events[1].revents)
			mail_service_assign(mail);
	return link_receive(client, detach);
}

/*
 * Watches the board for a `run`, until it detaches or dies. This sends the reply to LINK_ATTACH, so
 * the caller's reply answers LINK_DETACH.
 */
static int answer_attach(struct exchange *exchange)
{
	const struct link_message *request = &exchange->request;
	struct board *board = exchange->server->board;
	struct watch watch = { .supervisor = request->fds[0],
			       .messages = request->fds[1],
			       .owner = link_peer(exchange->client) };
	struct link_message detach;
	struct mail_service *mail = mail_service_start(
		&exchange->server->devfs, request->pid == watch.owner, &exchange->error);

	if (!mail)
		return exchange->error.status;
	board_lock(board);
	int status = watch_start(&watch, board, request->fd_count > 2 ? request->fds[2] : -1,
				 &exchange->error);
	exchange->number = board_smallest_device(board);
	warn_of_no_power(board, watch.messages);
	board_unlock(board);

	const bool detached = !status && reply(exchange, 0, mail) &&
			      await_detach(exchange->client, mail, &detach);

	mail_service_stop(mail);
	if (status)
		return status;
	board_lock(board);
	status = watch_stop(&watch, board, &exchange->error);
	board_unlock(board);
	if (detached) {
		link_close_fds(&detach);
		if (detach.number)
			watch_report_misuse(&watch, watch.messages);
	}
	exchange->number = watch.misuses;
	return status;
}

static int answer_exit_pipe(struct exchange *exchange)
{
	const int status = exchange->request.number
				   ? 0
				   : server_check_idle(exchange->server, &exchange->error);
	if (status)
		return status;

	int earlier = atomic_exchange(&exchange->server->exit_pipe, exchange->request.fds[0]);

	exchange->request.fds[0] = -1;
	close_fd(&earlier);
	return 0;
}

static int answer_stop(struct exchange *exchange)
{
	eventfd_write(exchange->server->ended, 1);
	return 0;
}

static const struct {
	enum link_type type;
	uint32_t min_fds;
	int (*answer)(struct exchange *exchange);
} answers[] = {
	{ LINK_JOB, 2, answer_job },
	{ LINK_ATTACH, 2, answer_attach },
	{ LINK_EXIT_PIPE, 1, answer_exit_pipe },
	{ LINK_STOP, 0, answer_stop },
};

static int answer(struct exchange *exchange)
{
	for (size_t i = 0; i < ARRAY_SIZE(answers); i++)
		if (answers[i].type == exchange->request.type &&
		    answers[i].min_fds <= exchange->request.fd_count)
			return answers[i].answer(exchange);
	return fe_invalid(&exchange->error, "the mount's daemon does not know this request");
}

void server_answer(struct server *server, int client)
{
	struct exchange exchange = { .server = server, .client = client };

	while (link_receive(client, &exchange.request)) {
		const int status = answer(&exchange);

		/*
		 * Close these before the reply, so that a pipe from the client has no other writer
		 * once the client ends.
		 */
		link_close_fds(&exchange.request);
		if (!reply(&exchange, status, NULL))
			break;
	}
}
