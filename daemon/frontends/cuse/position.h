/*
 * Works out the offset of a read or write on a CUSE node. The kernel passes no offset and answers
 * lseek() itself, so this inspects the calling process instead.
 */
#ifndef CUSE_POSITION_H
#define CUSE_POSITION_H

#include "frontends/cuse/seeks.h"

struct seek_policy {
	bool trusting;	/* --cuse=sequential: the user vouches that no program seeks */
	uint32_t event; /* from seeks_add_probe(), or 0 */
};

struct position {
	uint64_t next; /* the offset of the next read() or write() */
	bool trusting;
	struct seeks seeks;
	uint64_t known_seeks; /* seeks_total() when `next` was last certain */
};

/* For a file that the thread `pid` is opening. */
void position_open(struct position *position, pid_t pid, const struct seek_policy *policy);
void position_close(struct position *position);
void position_rewind(struct position *position);

struct place {
	uint64_t offset;
	bool sequential;     /* the call moves the position */
	const char *refusal; /* why the offset is unknown, or NULL */
};

/*
 * Finds the offset for the system call that thread `pid` is in. `done` bytes of that call came in
 * earlier requests.
 */
struct place position_find(const struct position *position, pid_t pid, uint64_t done);

#endif
