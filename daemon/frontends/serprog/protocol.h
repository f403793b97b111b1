/* flashrom's Serial Flasher Protocol, version 1: bytes in, bytes out, and no I/O of its own. */
#ifndef SERPROG_PROTOCOL_H
#define SERPROG_PROTOCOL_H

#include <flashemu/nor.h>
#include <flashemu/spi.h>

#define SERPROG_ACK 0x06
#define SERPROG_NAK 0x15

#define SERPROG_MAX_WRITE  (32u << 10)
#define SERPROG_MAX_READ   (1u << 20)
#define SERPROG_QUEUE_SIZE 0xffffu /* the protocol's operation buffer */

#define SERPROG_MAX_HEADER 7
/* Commands are taken until their replies pass this size. */
#define SERPROG_REPLY_BATCH (16u << 10)

/* One client's session. It is large, so allocate it; pages that it does not use stay untouched. */
struct serprog {
	/* Exactly one of these is set. */
	struct flashemu_spi *spi;
	struct flashemu_nor *nor;
	uint64_t chip_size;

	/* The caller sends the reply and sets its length to 0. */
	size_t reply_length;
	int failure; /* the chip's status behind the latest NAK; the caller may clear it */

	/* The rest is private. */
	uint32_t hertz;
	size_t received, to_skip, queued;
	uint8_t command[SERPROG_MAX_HEADER + SERPROG_MAX_WRITE];
	uint8_t queue[SERPROG_QUEUE_SIZE];
	uint8_t reply[SERPROG_REPLY_BATCH + 1 + SERPROG_MAX_READ];
};

/* Begins a session, forgetting all but the first three members. */
void serprog_reset(struct serprog *session);

/*
 * Takes any bytes, split anywhere, and appends a whole reply for each command that they complete.
 * Returns how many it took, which is fewer than `length` only if the reply must be sent first.
 */
size_t serprog_feed(struct serprog *session, const uint8_t *bytes, size_t length);

/* Forgets a command that has not been completed. */
void serprog_drop_partial(struct serprog *session);

#endif
