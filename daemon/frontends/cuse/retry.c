#include "frontends/cuse/retry.h"
#include "os/process.h"
#include <errno.h>
#include <string.h>

/*
 * One request carries at most 32 pages. What does not fit is copied directly from or to the
 * process.
 */
#define MAX_CARRIED ((size_t)32 * 4096)

static bool is_complete(const struct retry *retry)
{
	return retry->in_total <= retry->in_size && retry->out_total <= retry->out_size;
}

/* NULL if the range is new and there is no room for it. */
static struct retry_range *claim(struct retry *retry, uint64_t address, size_t length)
{
	for (size_t i = 0; i < retry->count; i++)
		if (retry->ranges[i].address == address && retry->ranges[i].length == length)
			return &retry->ranges[i];
	if (retry->count == RETRY_MAX_RANGES || length > MAX_CARRIED - retry->in_total)
		return NULL;
	retry->ranges[retry->count] =
		(struct retry_range){ address, length, .at = retry->in_total };
	retry->in_total += length;
	return &retry->ranges[retry->count++];
}

static int copy_from_caller(void *context, void *to, uint64_t address, size_t length)
{
	struct retry *retry = context;
	const struct retry_range *range = claim(retry, address, length);

	if (!range)
		return process_read(retry->pid, address, to, length);
	if (!is_complete(retry))
		return -EAGAIN;
	memcpy(to, retry->bytes + range->at, length);
	return 0;
}

/* An output is also copied in, since all of it is copied out even if the ioctl sets only part. */
static int announce_output(void *context, uint64_t address, size_t length)
{
	struct retry *retry = context;
	struct retry_range *range = claim(retry, address, length);

	if (range && !range->output) {
		range->output = true;
		retry->out_total += length;
	}
	return is_complete(retry) ? 0 : -EAGAIN;
}

static int copy_to_caller(void *context, uint64_t address, const void *from, size_t length)
{
	const struct retry *retry = context;

	for (size_t i = 0; i < retry->count; i++) {
		const struct retry_range *range = &retry->ranges[i];
		const uint64_t offset = address - range->address;

		if (range->output && offset <= range->length && length <= range->length - offset) {
			memcpy(retry->bytes + range->at + offset, from, length);
			return 0;
		}
	}
	return process_write(retry->pid, address, from, length);
}

struct fe_caller retry_caller(struct retry *retry)
{
	return (struct fe_caller){ copy_from_caller, copy_to_caller, announce_output, retry };
}

void retry_reply(const struct retry *retry, fuse_req_t request, int result)
{
	struct iovec in[RETRY_MAX_RANGES], out[RETRY_MAX_RANGES];
	const bool complete = is_complete(retry);
	size_t outputs = 0;

	for (size_t i = 0; i < retry->count; i++) {
		const struct retry_range *range = &retry->ranges[i];

		in[i] = (struct iovec){ (void *)(uintptr_t)range->address, range->length };
		if (range->output)
			out[outputs++] = (struct iovec){ complete ? retry->bytes + range->at
								  : in[i].iov_base,
							 range->length };
	}
	/*
	 * An errno is sent as the result, since MEMREAD returns its statistics even when it fails.
	 */
	if (complete)
		fuse_reply_ioctl_iov(request, result, out, (int)outputs);
	else
		fuse_reply_ioctl_retry(request, in, retry->count, out, outputs);
}
