/*
 * serprog over a pseudo-terminal.
 *
 * A terminal has no connections: all clients share one stream. The master sees a hang-up while
 * nobody has the slave open. A new client may open it before we notice that, so inotify reports
 * opens and closes too.
 */
#include "frontends/serprog/connection.h"
#include <fcntl.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <termios.h>

/* Shorter than the second for which flashrom is silent before it synchronizes. */
#define SILENCE_MS 500

struct terminal {
	struct connection *connection;
	int watch;
	unsigned int opens; /* an estimate, since inotify merges equal events */
	bool closed;	    /* the client has gone, but its session has not ended */
	bool hung_up;	    /* nothing to do until the next open */
	bool mixed;	    /* the session may have begun with the last client's bytes */
};

static int make_raw(int master)
{
	struct termios settings;

	if (tcgetattr(master, &settings))
		return -1;
	cfmakeraw(&settings);
	return tcsetattr(master, TCSANOW, &settings);
}

/*
 * Drops the replies that a client has left unread. TCSAFLUSH on the master would wait for a client
 * that is blocked in write(), which waits for us. So this opens the slave and flushes that, with
 * the inotify events turned off meanwhile.
 */
static void discard_replies(const struct terminal *terminal)
{
	const int master = terminal->connection->fd;
	char path[64];

	if (ptsname_r(master, path, sizeof(path)))
		return;
	inotify_add_watch(terminal->watch, path, IN_DELETE_SELF);

	int peer = open(path, O_RDONLY | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);

	if (peer >= 0)
		tcflush(peer, TCIFLUSH);
	close_fd(&peer);
	inotify_add_watch(terminal->watch, path, IN_OPEN | IN_CLOSE);
}

static bool is_hung_up(int master)
{
	struct pollfd state = { .fd = master, .events = POLLIN };

	return poll(&state, 1, 0) > 0 && state.revents == POLLHUP;
}

static void end_session(struct terminal *terminal)
{
	connection_restart(terminal->connection);
	discard_replies(terminal);
	make_raw(terminal->connection->fd);
	terminal->closed = terminal->mixed = false;
}

/* Returns whether somebody has opened the terminal. */
static bool read_events(struct terminal *terminal, bool old_input)
{
	struct inotify_event event;
	bool opened = false;

	while (read(terminal->watch, &event, sizeof(event)) == sizeof(event)) {
		if (event.mask & IN_CLOSE) {
			terminal->opens -= terminal->opens > 0;
			terminal->closed = !terminal->opens;
			continue;
		}
		opened = true;
		terminal->opens++;
		if (terminal->closed) {
			end_session(terminal);
			terminal->mixed = true;
			if (old_input)
				terminal->connection->length = terminal->connection->taken;
		}
	}
	return opened;
}

static void take_turn(struct terminal *terminal)
{
	struct connection *connection = terminal->connection;
	const bool old_input = connection->taken < connection->length;
	const bool present = connection_receive(connection);

	/* Events are read after the data, so a new client's open is never seen after its bytes. */
	if (read_events(terminal, old_input)) {
		terminal->hung_up = false;
	} else if (!present) {
		end_session(terminal);
		terminal->hung_up = is_hung_up(connection->fd);
		terminal->opens = !terminal->hung_up;
	}
	connection_serve(connection);

	/* A master takes replies until it is full, even with nobody there to read them. */
	struct pollfd state = connection_wait(connection);

	if (connection->session.reply_length && poll(&state, 1, 0) > 0 && (state.revents & POLLHUP))
		connection->sent = connection->session.reply_length = 0;
}

static void serve(struct transport *transport)
{
	struct terminal terminal = { connection_new(transport->buses, transport->fd),
				     .watch = transport->watch };
	struct pollfd waits[] = { { .fd = transport->stop, .events = POLLIN },
				  { .fd = transport->watch, .events = POLLIN },
				  { .fd = -1 } };

	while (terminal.connection && !waits[0].revents) {
		waits[2] = connection_wait(terminal.connection);
		if (terminal.hung_up)
			waits[2].fd = -1;
		if (poll(waits, ARRAY_SIZE(waits), terminal.mixed ? SILENCE_MS : -1)) {
			take_turn(&terminal);
		} else {
			serprog_drop_partial(&terminal.connection->session);
			terminal.mixed = false;
		}
	}
	free(terminal.connection);
}

int transport_open_pty(struct transport *transport, char *address, size_t size,
		       struct flashemu_error *error)
{
	const int fd = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC | O_NONBLOCK);

	transport->fd = fd;
	transport->serve = serve;
	if (fd < 0 || grantpt(fd) || unlockpt(fd) || ptsname_r(fd, address, size) || make_raw(fd))
		return host_fail(error,
				 "cannot make a pseudo-terminal (--serprog tcp:0 needs none)");
	transport->watch = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);
	if (transport->watch < 0 ||
	    inotify_add_watch(transport->watch, address, IN_OPEN | IN_CLOSE) < 0)
		return host_fail(error, "cannot watch %s (--serprog tcp:0 needs no inotify)",
				 address);
	return 0;
}
