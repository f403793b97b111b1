/*
 * Where a read or write on a CUSE node belongs. The kernel passes no offset and answers lseek()
 * itself, so this looks at the calling process instead.
 */
#ifndef CUSE_POSITION_H
#define CUSE_POSITION_H

#include "util/util.h"
#include <sys/types.h>

#define POSITION_MAX_THREADS 64

struct position {
	uint64_t next; /* of the next read() or write() */
	bool appends;  /* O_APPEND: the program asks for a stream */
	/* One counter of seeks for each thread of the opener. With none, seeks cannot be seen. */
	size_t counter_count;
	int counters[POSITION_MAX_THREADS];
	uint64_t seeks; /* their sum when `next` was last certain */
};

/* For a file that the thread `pid` is opening with open(2)'s `flags`. */
void position_open(struct position *position, pid_t pid, int flags);
void position_close(struct position *position);
void position_rewind(struct position *position);

struct place {
	uint64_t offset;
	bool sequential;     /* the call moves the position */
	const char *refusal; /* why a write cannot be placed, or NULL */
};

/* For the call in which thread `pid` waits, of which `done` bytes came in earlier requests. */
struct place position_find(const struct position *position, pid_t pid, uint64_t done);

#endif
