#include "runners/guest/init/wire.h"
#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Above what Linux allows for a command's arguments and environment. */
#define MAX_LENGTH (16 << 20)

static bool worth_retrying(int fd, short events)
{
	if (errno == EAGAIN)
		poll(&(struct pollfd){ .fd = fd, .events = events }, 1, -1);
	return errno == EAGAIN || errno == EINTR;
}

bool wire_write_all(int fd, const void *data, size_t length)
{
	for (size_t done = 0; done < length;) {
		const ssize_t count = write(fd, (const char *)data + done, length - done);

		if (count >= 0)
			done += (size_t)count;
		else if (!worth_retrying(fd, POLLOUT))
			return false;
	}
	return true;
}

static bool read_all(int fd, void *data, size_t length)
{
	for (size_t done = 0; done < length;) {
		const ssize_t count = read(fd, (char *)data + done, length - done);

		if (count > 0)
			done += (size_t)count;
		else if (count == 0 || !worth_retrying(fd, POLLIN))
			return false;
	}
	return true;
}

/* Sends a message in one write(), since each write makes the guest exit to QEMU. */
bool wire_send(int fd, enum wire_type type, int number, const void *data, size_t length)
{
	const struct wire_header header = { type, number, (uint32_t)length };
	char *packet = malloc(sizeof(header) + length);

	if (!packet)
		return false;
	memcpy(packet, &header, sizeof(header));
	if (length)
		memcpy(packet + sizeof(header), data, length);

	const bool sent = wire_write_all(fd, packet, sizeof(header) + length);
	free(packet);
	return sent;
}

bool wire_receive(int fd, struct wire_message *message)
{
	if (!read_all(fd, &message->header, sizeof(message->header)) ||
	    message->header.length > MAX_LENGTH)
		return false;

	char *data = realloc(message->data, message->header.length + 1);
	if (!data)
		return false;
	message->data = data;
	data[message->header.length] = '\0';
	return read_all(fd, data, message->header.length);
}
