#include "image/ahead.h"

#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>

#define SCAN_PAGES   8 /* this many pages read in a row count as a scan */
#define WINDOW_PAGES 2048

/* Linux cuts a request down to the disk's read-ahead size, and this is its default. */
#define REQUEST_SIZE (128 * 1024)

/* A huge page where memory pages are 4 KiB, and how far the kernel may read on past one. */
#define SMALL_PAGE_SHIFT 12
#define HUGE_PAGES	 512
#define OVERRUN_PAGES	 (3 * HUGE_PAGES)

static size_t end_of_data(const struct fe_ahead *ahead, size_t page, size_t limit)
{
	while (page < FE_MIN(limit, ahead->count) && ahead->has_data(ahead->context, page))
		page++;
	return page;
}

/*
 * Reading in huge pages takes a tenth of the CPU time. It is safe far from any hole. It is used
 * only on a read-only image, since one write would make the whole of such a page dirty.
 */
static bool read_as_huge_page(const struct fe_ahead *ahead, size_t first)
{
	const size_t reach = first + HUGE_PAGES + OVERRUN_PAGES;
	const size_t length = (size_t)HUGE_PAGES << SMALL_PAGE_SHIFT;
	uint8_t *start = ahead->map + (first << SMALL_PAGE_SHIFT);

	return ahead->read_only && ahead->page_shift == SMALL_PAGE_SHIFT &&
	       end_of_data(ahead, first, reach) == reach &&
	       !madvise(start, length, MADV_HUGEPAGE) && !madvise(start, length, MADV_NORMAL);
}

static void request_data(const struct fe_ahead *ahead, size_t first, size_t end)
{
	for (size_t hole; first < end; first = hole + 1) {
		hole = end_of_data(ahead, first, end);

		const off_t limit = (off_t)hole << ahead->page_shift;

		for (off_t at = (off_t)first << ahead->page_shift; at < limit; at += REQUEST_SIZE)
			posix_fadvise(ahead->fd, at, FE_MIN(limit - at, REQUEST_SIZE),
				      POSIX_FADV_WILLNEED);
	}
}

/* Requests pages from `first` on, up to the next huge page or one that needs no request. */
static void request(struct fe_ahead *ahead, size_t first)
{
	const size_t boundary = first - first % HUGE_PAGES + HUGE_PAGES;
	const size_t limit = FE_MIN(FE_MIN(first + ahead->window, boundary), ahead->count);
	size_t end = first;

	while (end < limit && ahead->marks[end] == FE_AHEAD_NONE)
		ahead->marks[end++] = FE_AHEAD_REQUESTED;
	if (end - first < HUGE_PAGES || !read_as_huge_page(ahead, first))
		request_data(ahead, first, end);
}

void fe_ahead_note(struct fe_ahead *ahead, size_t page)
{
	uint8_t *marks = ahead->marks;

	marks[page] = FE_AHEAD_READ;
	if (ahead->scan_expected)
		ahead->window = WINDOW_PAGES;
	else if (page >= SCAN_PAGES &&
		 fe_all_bytes(marks + page - SCAN_PAGES, SCAN_PAGES, FE_AHEAD_READ))
		ahead->window = FE_MIN(ahead->window + SCAN_PAGES, WINDOW_PAGES);
	else
		return;

	const size_t length = FE_MIN(ahead->window, ahead->count - page);

	for (const uint8_t *fresh; (fresh = memchr(marks + page, FE_AHEAD_NONE, length));)
		request(ahead, (size_t)(fresh - marks));
}
