/* `--serprog pty|tcp:PORT`: picks the chip and the transport, and serves them in a thread. */
#include "frontends/frontend.h"
#include "frontends/serprog/connection.h"
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#define TCP_PREFIX "tcp:"

struct service {
	struct transport transport;
	pthread_t thread;
};

static bool has_serprog_bus(const struct fe_spec *spec)
{
	return spec->bus == FE_BUS_SPI_NAND || spec->bus == FE_BUS_SPI_NOR ||
	       spec->bus == FE_BUS_JEDEC_NOR;
}

/* The chip that --on names, or else the only one with a bus for serprog. */
static int choose_chip(const struct frontend *frontend, size_t *index, struct flashemu_error *error)
{
	const struct board *board = frontend->board;
	const struct flashemu_chip *named =
		frontend->chip ? board_chip(board, frontend->chip, error) : NULL;
	size_t found = 0;

	if (frontend->chip && !named)
		return FLASHEMU_ERR_INVALID;
	for (size_t i = board->count; i--;) {
		if ((!named || named == board->chips[i]) &&
		    has_serprog_bus(board->chips[i]->spec)) {
			*index = i;
			found++;
		}
	}
	if (found > 1)
		return fe_invalid(error,
				  "--serprog could serve %zu chips; pick one, as with --on %s",
				  found, board->chips[*index]->spec->name);
	if (found)
		return 0;

	const struct fe_spec *spec = (named ? named : board->chips[0])->spec;

	return fe_invalid(error,
			  "--serprog needs a chip whose `bus` is \"spi-nand\", \"spi-nor\" or "
			  "\"jedec-nor\", but that of '%s' is \"%s\"",
			  spec->name, fe_spec_word(spec, "bus"));
}

static int open_transport(struct transport *transport, struct frontend *frontend,
			  struct flashemu_error *error)
{
	const char *argument = frontend->argument;

	if (strcmp(argument, "pty") == 0)
		return transport_open_pty(transport, frontend->address, sizeof(frontend->address),
					  error);
	if (strncmp(argument, TCP_PREFIX, strlen(TCP_PREFIX)) == 0) {
		const char *digits = argument + strlen(TCP_PREFIX);
		char *end;
		const unsigned long port = strtoul(digits, &end, 10);

		if (fe_is_digit(*digits) && !*end && port <= UINT16_MAX)
			return transport_open_tcp(transport, (uint16_t)port, frontend->address,
						  sizeof(frontend->address), error);
	}
	return fe_invalid(
		error, "--serprog takes 'pty' or 'tcp:PORT', with a port from 0 to 65535, not '%s'",
		argument);
}

static void *serve(void *context)
{
	struct transport *transport = context;

	transport->serve(transport);
	return NULL;
}

static int open_service(struct service *service, struct frontend *frontend,
			struct flashemu_error *error)
{
	struct transport *transport = &service->transport;
	size_t index = 0;
	int status = choose_chip(frontend, &index, error);

	if (status || (status = open_transport(transport, frontend, error)))
		return status;
	board_lock(frontend->board);
	transport->buses = buses_get(frontend->board, index, error);
	board_unlock(frontend->board);
	if (!transport->buses)
		return error->status;
	transport->stop = eventfd(0, EFD_CLOEXEC);
	if (transport->stop < 0)
		return host_fail(error, "cannot start serprog");
	return thread_start(&service->thread, serve, transport, error);
}

static void free_service(struct service *service)
{
	close_fd(&service->transport.fd);
	close_fd(&service->transport.watch);
	close_fd(&service->transport.stop);
	free(service);
}

static int start(struct frontend *frontend, struct flashemu_error *error)
{
	struct service *service = malloc(sizeof(*service));

	if (!service)
		return fe_no_memory(error);
	service->transport = (struct transport){ .fd = -1, .watch = -1, .stop = -1 };

	const int status = open_service(service, frontend, error);

	if (status)
		free_service(service);
	else
		frontend->state = service;
	return status;
}

static void stop(struct frontend *frontend)
{
	struct service *service = frontend->state;

	eventfd_write(service->transport.stop, 1);
	pthread_join(service->thread, NULL);
	free_service(service);
}

const struct frontend_ops serprog_frontend = { .start = start, .stop = stop };
