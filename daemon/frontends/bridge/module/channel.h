/* A channel carries MTD calls to one daemon, one at a time. A call allocates no memory. */
#ifndef FLASHEMU_BRIDGE_CHANNEL_H
#define FLASHEMU_BRIDGE_CHANNEL_H

#include "host.h"
#include "protocol.h"
#include <linux/completion.h>
#include <linux/mtd/mtd.h>
#include <linux/uio.h>

struct channel;

struct call {
	struct bridge_request request;
	u8 *data, *oob;
	u32 ecc_strength;
	u64 extra_us;		     /* time allowed in addition to the timeout */
	struct bridge_reply reply;   /* without a reply, all 0 except `failed_at` */
	struct mtd_ecc_stats *stats; /* updated from the reply */

	/* Private to the channel. */
	bool answered;
	struct completion over;
};

static inline struct mtd_ecc_stats to_ecc_stats(const struct bridge_stats *stats)
{
	return (struct mtd_ecc_stats){
		.corrected = stats->corrected,
		.failed = stats->failed,
		.badblocks = stats->badblocks,
		.bbtblocks = stats->bbtblocks,
	};
}

/* Returns NULL if out of memory. */
struct channel *channel_new(void);
void channel_get(struct channel *channel);
void channel_put(struct channel *channel);

/* Fails the call in progress and all later ones. The daemon's read() then returns `cause`. */
void channel_end(struct channel *channel, int cause);

/* Sends all later calls to the host. Returns -ENODEV unless this kernel is flashemu's guest. */
int channel_use_host(struct channel *channel);

/* Makes a call and waits. Returns the reply's result, or -EIO if no valid reply comes. */
int channel_call(struct channel *channel, struct call *call);

/* The daemon's read() and write(). */
ssize_t channel_send_request(struct channel *channel, struct iov_iter *to);
ssize_t channel_take_reply(struct channel *channel, struct iov_iter *from);

/* In remote.c: like channel_call(), for a daemon on the host. */
int remote_call(const struct host_calls *host, struct call *call);

/*
 * In reply.c: checks a reply that is followed by `payload` bytes. Returns what is wrong with it, or
 * NULL if it is valid.
 */
const char *reply_fault(const struct call *call, const struct bridge_reply *reply, size_t payload);

#endif
