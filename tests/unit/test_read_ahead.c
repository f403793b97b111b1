/* What reading an uncached image brings into the page cache, as mincore() shows it. */
#include "support.h"

#include "image/internal.h"
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define KIB	((size_t)1 << 10)
#define MIB	((size_t)1 << 20)
#define PATH	"chip.img"
#define BODY_AT 16384 /* from docs/internals/image-format.md */
#define DATA	(24 * MIB)
#define BODY	(48 * MIB) /* a hole follows the data */
#define PIECE	2112

static struct flashemu_error error;

static size_t cached_bytes(size_t start, size_t end)
{
	static unsigned char resident[(BODY_AT + BODY) / (4 * KIB)];
	const size_t page = (size_t)sysconf(_SC_PAGESIZE);
	const int fd = open(PATH, O_RDONLY);
	void *map = mmap(NULL, BODY_AT + BODY, PROT_READ, MAP_SHARED, fd, 0);
	size_t bytes = 0;

	assert_int_equal(mincore(map, BODY_AT + BODY, resident), 0);
	for (size_t i = DIV_ROUND_UP(BODY_AT + start, page); i < (BODY_AT + end) / page; i++)
		bytes += (resident[i] & 1) * page;
	munmap(map, BODY_AT + BODY);
	close(fd);
	return bytes;
}

static struct fe_image *open_uncached(const uint8_t *data, bool read_only)
{
	unlink(PATH);

	struct fe_image *image = fe_image_create(PATH, "a chip", BODY, &error);

	assert_int_equal(fe_image_write(image, 0, data, DATA, &error), 0);
	fe_image_close(image);

	const int fd = open(PATH, O_RDONLY);

	assert_int_equal(fsync(fd), 0);
	assert_int_equal(posix_fadvise(fd, 0, 0, POSIX_FADV_DONTNEED), 0);
	close(fd);
	return fe_image_open(PATH, read_only, &error);
}

static void scan(struct fe_image *image, const uint8_t *data, size_t end, size_t stride)
{
	uint8_t piece[PIECE];

	for (size_t at = 0; at + PIECE <= end; at += stride) {
		assert_int_equal(fe_image_read(image, at, piece, PIECE, &error), 0);
		assert_true(at + PIECE > DATA || !memcmp(piece, data + at, PIECE));
	}
}

static void wait_until_cached(size_t start, size_t end)
{
	for (int tries = 6000; tries && !cached_bytes(start, end); tries--)
		usleep(10000);
	assert_int_not_equal(cached_bytes(start, end), 0);
}

static void a_scan_reads_data_ahead_but_no_holes(void **state)
{
	uint8_t *data = malloc(DATA);

	(void)state;
	fill_random(data, DATA, 1);
	for (int read_only = 0; read_only <= 1; read_only++) {
		struct fe_image *image = open_uncached(data, read_only);
		/* A file system in memory has no cache to drop. */
		const bool dropped = !cached_bytes(MIB, DATA);

		/* A look at each block's first page, as for its marker, is no scan. */
		scan(image, data, DATA, 64 * PIECE);
		assert_true(!dropped || !image->store.map || cached_bytes(0, DATA) < DATA / 4);
		fe_image_close(image);

		image = open_uncached(data, read_only);
		fe_image_expect_scan(image, true);
		scan(image, data, PIECE, PIECE);
		wait_until_cached(512 * KIB, MIB);
		fe_image_close(image);

		image = open_uncached(data, read_only);
		scan(image, data, 256 * KIB, PIECE);
		wait_until_cached(512 * KIB, MIB);
		scan(image, data, BODY, PIECE);
		/* An image that cannot be mapped is left to the kernel's read-ahead. */
		assert_true(!image->store.map || !cached_bytes(DATA + MIB, BODY));
		fe_image_close(image);
	}
	free(data);
}

/* The page table lies just before the cells, and is read far more slowly. */
static void a_slow_scan_behind_a_fast_one_is_read_ahead_too(void **state)
{
	uint8_t *data = malloc(DATA), piece[PIECE];

	(void)state;
	fill_random(data, DATA, 2);

	struct fe_image *image = open_uncached(data, true);

	for (size_t at = 2 * MIB; at < 12 * MIB; at += PIECE)
		assert_int_equal(fe_image_read(image, at, piece, PIECE, &error), 0);
	scan(image, data, 256 * KIB, PIECE);
	wait_until_cached(300 * KIB, MIB);
	fe_image_close(image);
	free(data);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(a_scan_reads_data_ahead_but_no_holes),
		scratch_test(a_slow_scan_behind_a_fast_one_is_read_ahead_too),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
