/*
 * Read-ahead for a mapped image.
 *
 * The kernel's read-ahead is turned off, because it also fills the page cache for holes, in large
 * folios, and one store into such a folio allocates disk space for all of it. But with no
 * read-ahead, a scan of an uncached image waits for the disk at every memory page. So store.c
 * reports each page's first read here, and once the pages just before it have been read too, the
 * data that follows is requested. Looking at the neighbours finds scans of several tables at once.
 */
#ifndef FE_IMAGE_AHEAD_H
#define FE_IMAGE_AHEAD_H

#include "util/util.h"

enum fe_ahead_mark {
	FE_AHEAD_NONE,
	FE_AHEAD_REQUESTED,
	FE_AHEAD_READ,
};

/* store.c fills this in, and owns all that it points to. */
struct fe_ahead {
	int fd;
	uint8_t *map;
	unsigned page_shift;
	bool read_only;
	uint8_t *marks; /* one for each memory page, zero at first */
	size_t count;
	bool (*has_data)(void *context, size_t page);
	void *context;
	bool scan_expected; /* so even a lone read is part of a scan */
	size_t window;	    /* in pages; zero at first, and it grows while scans go on */
};

/* Call before the first read of a page. It only gives the kernel advice, so it cannot fail. */
void fe_ahead_note(struct fe_ahead *ahead, size_t page);

#endif
