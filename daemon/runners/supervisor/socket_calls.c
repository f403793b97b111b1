/* bind() and connect(), for a Unix socket that has a path. */
#include "os/process.h"
#include "runners/supervisor/paths.h"
#include "runners/supervisor/traps.h"
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>

#define PATH_OFFSET offsetof(struct sockaddr_un, sun_path)

/* Returns 0 if the call names a path on the host, or else the handler's result. */
static long find_socket(struct call *call, bool follow, struct place *place)
{
	const uint32_t length = (uint32_t)call_argument(call, call->trap->length);
	union {
		struct sockaddr_un address;
		char terminated[sizeof(struct sockaddr_un) + 1];
	} given = { .terminated = "" };

	if (length <= PATH_OFFSET || length > sizeof(given.address))
		return TRAP_CONTINUE;

	long result = call_read(call, call_argument(call, call->trap->path), &given, length);

	if (result || given.address.sun_family != AF_UNIX)
		return result ? result : TRAP_CONTINUE;
	result = path_resolve(
		call, &(struct path_query){ AT_FDCWD, given.terminated + PATH_OFFSET, follow },
		place);
	return result || (place_is_on_host(place) && place->path[0]) ? result : TRAP_CONTINUE;
}

/* A path in the layer may not fit a socket's address, so it is reached through its open folder. */
static long redirect_socket(struct call *call, const char *real)
{
	struct sockaddr_un address = { .sun_family = AF_UNIX };
	int folder = open(path_parent(real).text, O_PATH | O_CLOEXEC);
	const size_t length =
		(size_t)snprintf(address.sun_path, sizeof(address.sun_path), "/proc/%d/fd/%d/%s",
				 getpid(), folder, basename(real));
	const long result = length < sizeof(address.sun_path)
				    ? call_redirect_to(call, real, &address, sizeof(address))
				    : -ENAMETOOLONG;

	close_fd(&folder);
	return result;
}

long trap_bind(struct call *call)
{
	struct place place;
	struct path real;
	struct stat file;
	long result = find_socket(call, false, &place);

	if (result)
		return result;
	if (place.destination == PATH_ON_HOST && !overlay_covers(&call->view->overlay, place.path))
		return TRAP_CONTINUE;
	if (overlay_stat(&call->view->overlay, place.path, &file) == 0)
		return -EADDRINUSE;
	result = overlay_make_room(call, place.path, &real);
	if (result)
		return result;
	result = redirect_socket(call, real.text);
	overlay_hide(call, place.path);
	return result;
}

long trap_connect(struct call *call)
{
	struct place place;
	struct path real;
	long result = find_socket(call, true, &place);

	if (result)
		return result;
	result = guards_look(call, &place);
	if (result != TRAP_CONTINUE)
		return result;

	const enum whereabouts where = overlay_find(&call->view->overlay, place.path, &real);

	if (where == FILE_REMOVED)
		return -ENOENT;
	result = where == FILE_SHARED ? guards_connect(call, &place) : TRAP_CONTINUE;
	if (result == TRAP_CONTINUE && place.destination == PATH_DETOURED)
		return redirect_socket(call, real.text);
	return result;
}

/* On i386, connect() may have its arguments in an array. */
long trap_socketcall(struct call *call)
{
	uint32_t arguments[3];
	const long result = call_read(call, call_argument(call, 2), arguments, sizeof(arguments));

	if (result)
		return result;
	for (size_t i = 0; i < ARRAY_SIZE(arguments); i++)
		call->data.args[i] = arguments[i];
	return trap_connect(call);
}
