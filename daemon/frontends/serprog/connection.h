/* A serprog session on a descriptor that never blocks. Calls take the board's lock themselves. */
#ifndef SERPROG_CONNECTION_H
#define SERPROG_CONNECTION_H

#include "board/buses.h"
#include "frontends/serprog/protocol.h"
#include <poll.h>

struct connection {
	int fd;
	struct buses *buses;
	size_t taken, length; /* of `input` */
	size_t sent;	      /* of the reply */
	uint8_t input[8192];
	struct serprog session;
};

/* Borrows `fd`. Release the result with free(). Returns NULL if out of memory. */
struct connection *connection_new(struct buses *buses, int fd);

/* The event to poll() for. No more is read until the replies have been sent. */
struct pollfd connection_wait(const struct connection *connection);

/* Reads, unless earlier input is still waiting. False once the client has gone. */
bool connection_receive(struct connection *connection);

/* Runs commands and sends replies, without blocking. False once the client has gone. */
bool connection_serve(struct connection *connection);

/* Ends a client's session and lets the chip finish its work. Keeps the input. */
void connection_restart(struct connection *connection);

/* Where clients come from. `serve` returns when the descriptor `stop` becomes readable. */
struct transport {
	struct buses *buses;
	int fd, watch; /* -1 if unused */
	int stop;
	void (*serve)(struct transport *transport);
};

/* Each sets `fd` and `serve`, and writes where to connect into `address`. */
int transport_open_tcp(struct transport *transport, uint16_t port, char *address, size_t size,
		       struct flashemu_error *error);
int transport_open_pty(struct transport *transport, char *address, size_t size,
		       struct flashemu_error *error);

#endif
