/*
 * Times the library beside its baseline: bench-library read|write|flips CONFIG FILE [cpu]
 * Prints the best seconds of each. The baseline's mapped FILE is created.
 */
#include <fcntl.h>
#include <flashemu/flashemu.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#define ROUNDS		  7
#define FLIPS		  4
#define FLIPPED_BLOCKS	  64
#define REAL_PAGE_SECONDS 80e-6 /* tRD of the MX35UF2GE4AC */

struct bench {
	struct flashemu_chip *chip;
	struct flashemu_geometry geometry;
	uint32_t blocks; /* that are used */
	uint8_t *page, *mapped;
	int flips; /* in each step */
	clockid_t clock;
};

static void require(bool holds, const char *what)
{
	if (holds)
		return;
	fprintf(stderr, "bench-library: %s failed\n", what);
	exit(1);
}

static size_t pages(const struct bench *bench)
{
	return (size_t)bench->blocks * bench->geometry.pages_per_block;
}

/* Keeps the compiler from dropping a copy that nothing reads. */
static void copy(void *to, const void *from, size_t size)
{
	memcpy(to, from, size);
	__asm__ volatile("" : : "r"(to) : "memory");
}

static void copy_out(struct bench *bench)
{
	const size_t size = bench->geometry.page_size;

	for (size_t page = 0; page < pages(bench); page++)
		copy(bench->page, bench->mapped + page * size, size);
}

static void copy_in(struct bench *bench)
{
	const size_t size = bench->geometry.page_size;

	for (size_t page = 0; page < pages(bench); page++)
		copy(bench->mapped + page * size, bench->page, size);
}

static void read_pages(struct bench *bench)
{
	for (uint32_t block = 0; block < bench->blocks; block++)
		for (uint32_t page = 0; page < bench->geometry.pages_per_block; page++)
			require(flashemu_read_page(bench->chip, block, page, bench->page, NULL) ==
					bench->flips,
				"a read");
}

static void write_pages(struct bench *bench)
{
	for (uint32_t block = 0; block < bench->blocks; block++) {
		require(!flashemu_erase(bench->chip, block), "an erase");
		for (uint32_t page = 0; page < bench->geometry.pages_per_block; page++) {
			memcpy(bench->page, &page, sizeof(page));
			memcpy(bench->page + sizeof(page), &block, sizeof(block));
			require(!flashemu_program_page(bench->chip, block, page, bench->page, NULL),
				"a program");
		}
	}
}

static void flip_bits(struct bench *bench)
{
	const uint32_t steps = bench->geometry.page_size / bench->geometry.ecc_step;
	const uint32_t per_block = bench->geometry.pages_per_block;
	char verb[96];

	bench->blocks = FLIPPED_BLOCKS;
	bench->flips = FLIPS;
	for (size_t i = 0; i < pages(bench) * steps; i++) {
		snprintf(verb, sizeof(verb), "flip block=%zu page=%zu step=%zu count=%d",
			 i / steps / per_block, i / steps % per_block, i % steps, FLIPS);
		require(!flashemu_control(bench->chip, verb, NULL, NULL), verb);
	}
}

static double timed(struct bench *bench, void (*work)(struct bench *bench))
{
	struct timespec start, end;

	clock_gettime(bench->clock, &start);
	work(bench);
	clock_gettime(bench->clock, &end);
	return (double)(end.tv_sec - start.tv_sec) + (double)(end.tv_nsec - start.tv_nsec) / 1e9;
}

/* Leaves both the chip and the mapped file written once, and so warm. */
static void set_up(struct bench *bench, const char *config_path, const char *file)
{
	struct flashemu_error error;
	struct flashemu_config *config = flashemu_config_from_file(config_path, &error);

	bench->chip = config ? flashemu_open(config, NULL, &error) : NULL;
	flashemu_config_free(config);
	require(bench->chip, error.message);
	bench->geometry = *flashemu_geometry(bench->chip);
	bench->blocks = bench->geometry.blocks;

	const int fd = open(file, O_RDWR | O_CREAT | O_TRUNC, 0666);
	require(fd >= 0 && !ftruncate(fd, (off_t)bench->geometry.size), file);
	bench->mapped = mmap(NULL, bench->geometry.size, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
	bench->page = malloc(bench->geometry.page_size);
	require(bench->mapped != MAP_FAILED && bench->page, "mapping");
	for (uint32_t i = 0; i < bench->geometry.page_size; i++)
		bench->page[i] = (uint8_t)random();
	copy_in(bench);
	write_pages(bench);
}

int main(int argc, char **argv)
{
	struct bench bench = { .clock = argc > 4 ? CLOCK_PROCESS_CPUTIME_ID : CLOCK_MONOTONIC };
	double ours = INFINITY, baseline = INFINITY;

	require(argc >= 4, "parsing the arguments");
	set_up(&bench, argv[2], argv[3]);

	const bool writing = strcmp(argv[1], "write") == 0;
	if (strcmp(argv[1], "flips") == 0)
		flip_bits(&bench);
	for (int round = 0; round < ROUNDS; round++) {
		ours = fmin(ours, timed(&bench, writing ? write_pages : read_pages));
		baseline =
			fmin(baseline, bench.flips ? (double)pages(&bench) * REAL_PAGE_SECONDS
						   : timed(&bench, writing ? copy_in : copy_out));
	}
	printf("%.6f %.6f\n", ours, baseline);
	free(bench.page);
	flashemu_close(bench.chip);
	return 0;
}
