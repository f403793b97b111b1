/*
 * Checks the daemon's replies. UBI and the file systems trust an MTD driver, so they must never see
 * a result that a real driver could not return.
 */
#include "channel.h"

/* Any other result can do harm: on EAGAIN, EBUSY, EINTR or ENOMEM, UBI retries an erase forever. */
static bool is_possible_result(u32 op, int result)
{
	switch (result) {
	case 0:
	case -EIO:
	case -EINVAL:
	case -EROFS:
	case -EOPNOTSUPP:
	case -ENOTSUPP:
		return true;
	case -EBADMSG:
		return op == BRIDGE_READ;
	case -ENOSPC:
		return op == BRIDGE_OTP_WRITE;
	case 1:
		return op == BRIDGE_IS_BAD || op == BRIDGE_IS_LOCKED;
	default:
		return false;
	}
}

static const char *count_fault(const struct bridge_request *request,
			       const struct bridge_reply *reply)
{
	const bool transfers = bridge_op_reads(request->op) || bridge_op_writes(request->op);
	const bool finished = !reply->result || reply->result == -EBADMSG;

	if (reply->done > (transfers ? request->length : 0) ||
	    reply->oob_done > request->oob_length)
		return "it counts more bytes than were asked for";
	if (request->op == BRIDGE_OTP_INFO && reply->done % sizeof(struct otp_info))
		return "it has part of an OTP region";

	/* After a short success, mtdchar would retry forever. The OOB may end with the data. */
	if ((request->op == BRIDGE_READ || request->op == BRIDGE_WRITE) && finished &&
	    (request->length ? reply->done < request->length
			     : reply->oob_done < request->oob_length))
		return "it reports success for part of the request";
	return NULL;
}

const char *reply_fault(const struct call *call, const struct bridge_reply *reply, size_t payload)
{
	const struct bridge_request *request = &call->request;

	if (reply->id != request->id)
		return "it answers another request";
	if (!is_possible_result(request->op, reply->result))
		return "the call has no such result";
	if (payload != (bridge_op_reads(request->op) ? (u64)reply->done + reply->oob_done : 0))
		return "its length and its counts differ";
	if (reply->max_bitflips > call->ecc_strength)
		return "it corrects more bits than the ECC can";
	if (reply->failed_at != BRIDGE_NOWHERE &&
	    (request->op != BRIDGE_ERASE || !reply->result ||
	     reply->failed_at - request->offset >= request->length))
		return "it blames a block that was not being erased";
	return count_fault(request, reply);
}
