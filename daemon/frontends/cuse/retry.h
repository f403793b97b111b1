/*
 * Reaches the memory of an ioctl's caller, through the retries of FUSE's unrestricted ioctls. The
 * kernel keeps nothing between tries, and does not say which ranges it has copied in. So each try
 * runs the ioctl from the start, and finds the ranges in the order in which it asked for them.
 */
#ifndef CUSE_RETRY_H
#define CUSE_RETRY_H

#include "frontends/cuse/node.h"

#define RETRY_MAX_RANGES 16

struct retry {
	pid_t pid;
	uint8_t *bytes;		  /* the ranges copied in; the ioctl changes them in place */
	size_t in_size, out_size; /* of this try */

	/* The rest starts as zero. */
	size_t count, in_total, out_total;
	struct retry_range {
		uint64_t address;
		size_t length, at; /* `at` is its place in `bytes` */
		bool output;
	} ranges[RETRY_MAX_RANGES];
};

struct fe_caller retry_caller(struct retry *retry);

/* Answers with the ioctl's result, or asks for another try if the ioctl lacked a range. */
void retry_reply(const struct retry *retry, fuse_req_t request, int result);

#endif
