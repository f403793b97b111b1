/* In a guest, sends an MTD call through the mailbox to the daemon on the host. */
#include "channel.h"

int remote_call(const struct host_calls *host, struct call *call)
{
	const struct bridge_request *request = &call->request;
	const bool writes = bridge_op_writes(request->op), reads = bridge_op_reads(request->op);
	const u64 room = writes || reads ? request->length + request->oob_length : 0;
	struct host_mtd_call *shared;
	int length;

	if (room > HOST_MAX_LENGTH - sizeof(*shared))
		return -EINVAL;

	shared = host->begin();
	shared->request = *request;
	if (writes) {
		memcpy(shared->payload, call->data, request->length);
		memcpy(shared->payload + request->length, call->oob, request->oob_length);
	}
	length = host->call(HOST_MTD, sizeof(*shared) + (writes ? room : 0));
	call->answered = length >= (int)sizeof(*shared) &&
			 !reply_fault(call, &shared->reply, length - sizeof(*shared));
	if (call->answered) {
		call->reply = shared->reply;
		*call->stats = to_ecc_stats(&call->reply.stats);
	}
	if (call->answered && reads) {
		memcpy(call->data, shared->payload, call->reply.done);
		memcpy(call->oob, shared->payload + call->reply.done, call->reply.oob_done);
	}
	host->end();
	return call->answered ? call->reply.result : -EIO;
}
