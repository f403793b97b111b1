/* Seeded writes and snapshots against a model that copies everything, with and without kills. */
#include "support.h"

#include "image/internal.h"
#include "util/hash.h"
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <unistd.h>

#define PATH	  "chip.img"
#define BODY_SIZE (80 * FE_IMAGE_CHUNK + 1000) /* more chunks than one group of the log has */
#define WRITE_MAX (20 * FE_IMAGE_CHUNK)
#define NAMES	  4

static const char *const names[NAMES] = { "a", "b", "c", "d" };

struct model {
	uint8_t body[BODY_SIZE];
	uint8_t snapshots[NAMES][BODY_SIZE];
	bool saved[NAMES];
};

struct step {
	enum {
		WRITE,
		CLEAR,
		SAVE,
		RESTORE,
		DELETE
	} kind;
	size_t name, offset, length;
	uint8_t bytes[WRITE_MAX];
};

static struct model model;
static struct step step;

static void choose_step(uint64_t seed, uint64_t number)
{
	static const int kinds[] = { WRITE, WRITE, WRITE, WRITE,  WRITE,   WRITE,
				     CLEAR, SAVE,  SAVE,  DELETE, RESTORE, RESTORE };
	static const size_t longest[] = { 64, 5000, WRITE_MAX };
	const uint64_t key = fe_mix(fe_mix(0, seed), number);

	step.kind = kinds[fe_mix(key, 0) % ARRAY_SIZE(kinds)];
	step.name = fe_mix(key, 1) % NAMES;
	step.offset = fe_mix(key, 2) % BODY_SIZE;
	step.length = FE_MIN(1 + fe_mix(key, 3) % longest[fe_mix(key, 4) % ARRAY_SIZE(longest)],
			     BODY_SIZE - step.offset);
	if (step.kind == WRITE)
		fill_random(step.bytes, step.length, key);
	else
		memset(step.bytes, 0, step.length);
}

static int step_image(struct fe_image *image)
{
	static int (*const calls[])(struct fe_image *, const char *, struct flashemu_error *) = {
		[SAVE] = fe_image_snapshot_save,
		[RESTORE] = fe_image_snapshot_restore,
		[DELETE] = fe_image_snapshot_delete,
	};

	if (step.kind >= SAVE)
		return calls[step.kind](image, names[step.name], NULL);

	/* A discard leaves the bytes or zeros, so over zeros its outcome is known. */
	const int status = fe_image_write(image, step.offset, step.bytes, step.length, NULL);

	if (step.kind == CLEAR)
		fe_image_discard(image, step.offset, step.length);
	return status;
}

static int step_model(void)
{
	if (step.kind < SAVE) {
		memcpy(model.body + step.offset, step.bytes, step.length);
		return 0;
	}
	if (step.kind != SAVE && !model.saved[step.name])
		return FLASHEMU_ERR_INVALID;
	if (step.kind == SAVE)
		memcpy(model.snapshots[step.name], model.body, BODY_SIZE);
	if (step.kind == RESTORE)
		memcpy(model.body, model.snapshots[step.name], BODY_SIZE);
	model.saved[step.name] = step.kind != DELETE;
	return 0;
}

static void read_body(struct fe_image *image, uint8_t *body)
{
	assert_non_null(image);
	assert_int_equal(fe_image_read(image, 0, body, BODY_SIZE, NULL), 0);
}

static void expect_body(struct fe_image *image)
{
	static uint8_t body[BODY_SIZE];

	read_body(image, body);
	assert_true(!memcmp(body, model.body, BODY_SIZE));
}

static struct fe_image *start(const char *path)
{
	memset(&model, 0, sizeof(model));
	unlink(PATH);
	return fe_image_create(path, "model", BODY_SIZE, NULL);
}

/* Leaves the image as on a file system that cannot be mapped safely. */
static void drop_mapping(struct fe_image *image)
{
	if (image->store.map)
		munmap(image->store.map, image->store.mapped);
	image->store.map = NULL;
}

static void follow_model(const char *path, uint64_t seed, void (*adapt)(struct fe_image *))
{
	struct fe_image *image = start(path);

	for (uint64_t number = 0; number < 600; number++) {
		if (path && number % 37 == 36) {
			fe_image_close(image);
			image = fe_image_open(path, false, NULL);
		}
		assert_non_null(image);
		if (adapt)
			adapt(image);
		choose_step(seed, number);
		assert_int_equal(step_image(image), step_model());
		expect_body(image);
	}

	struct fe_image *copy = fe_image_copy(image, NULL, NULL);

	expect_body(copy);
	fe_image_close(copy);
	fe_image_close(image);
}

static void map_for_reads_only(struct fe_image *image)
{
	image->store.map_writes = false;
}

static void every_way_to_the_file_follows_the_model(void **state)
{
	(void)state;
	follow_model(NULL, 1, NULL);
	follow_model(PATH, 2, NULL);
	follow_model(PATH, 3, map_for_reads_only);
	follow_model(PATH, 4, drop_mapping);
}

static void repeat_write(uint64_t offset, const void *bytes, size_t length, void *copy)
{
	assert_int_equal(fe_image_write(copy, offset, bytes, length, NULL), 0);
}

static void the_journal_keeps_a_copy_in_step(void **state)
{
	struct fe_image *image = start(NULL), *copy = fe_image_copy(image, NULL, NULL);

	(void)state;
	fe_image_set_journal(image, repeat_write, copy);
	for (uint64_t number = 0; number < 200; number++) {
		choose_step(5, number);
		assert_int_equal(step_image(image), step_model());
		expect_body(copy);
	}
	fe_image_close(copy);
	fe_image_close(image);
}

static void die(int signal_number)
{
	(void)signal_number;
	raise(SIGKILL);
}

static void work_until_killed(uint64_t seed, volatile uint64_t *done)
{
	const struct itimerval moment = { .it_value.tv_usec = 1 + fe_mix(1, seed) % 8000 };
	struct fe_image *image = fe_image_open(PATH, false, NULL);

	signal(SIGALRM, die);
	setitimer(ITIMER_REAL, &moment, NULL);
	while (image) {
		choose_step(seed, *done);

		const int status = step_image(image);

		if (status && status != FLASHEMU_ERR_INVALID)
			break;
		++*done;
	}
	_exit(1);
}

/* Reads the body and each snapshot. The image is left at its last snapshot. */
static void read_model(struct model *found)
{
	struct fe_image *image = fe_image_open(PATH, true, NULL);

	read_body(image, found->body);
	fe_image_close(image);
	image = fe_image_open(PATH, false, NULL);
	for (size_t i = 0; i < NAMES; i++) {
		const int status = fe_image_snapshot_restore(image, names[i], NULL);

		found->saved[i] = !status;
		if (status)
			assert_int_equal(status, FLASHEMU_ERR_INVALID);
		else
			read_body(image, found->snapshots[i]);
	}
	fe_image_close(image);
}

static bool equals_model(const struct model *found)
{
	for (size_t i = 0; i < NAMES; i++) {
		if (found->saved[i] != model.saved[i] ||
		    (model.saved[i] && memcmp(found->snapshots[i], model.snapshots[i], BODY_SIZE)))
			return false;
	}
	return !memcmp(found->body, model.body, BODY_SIZE);
}

/* The step in flight happened or did not; a write may have reached only some of its bytes. */
static void check_after_kill(uint64_t seed, uint64_t done)
{
	static struct model found;

	for (uint64_t number = 0; number < done; number++) {
		choose_step(seed, number);
		step_model();
	}
	read_model(&found);
	choose_step(seed, done);
	for (size_t i = 0; step.kind < SAVE && i < step.length; i++) {
		if (found.body[step.offset + i] == step.bytes[i])
			model.body[step.offset + i] = step.bytes[i];
	}
	if (step.kind >= SAVE && !equals_model(&found))
		step_model();
	if (!equals_model(&found))
		fail_msg("seed %d, step %d of kind %d", (int)seed, (int)done, step.kind);

	for (size_t i = 0; i < NAMES; i++) {
		if (model.saved[i])
			memcpy(model.body, model.snapshots[i], BODY_SIZE);
	}
}

static void a_kill_loses_nothing_that_was_done(void **state)
{
	uint64_t *done = mmap(NULL, sizeof(*done), PROT_READ | PROT_WRITE,
			      MAP_SHARED | MAP_ANONYMOUS, -1, 0);

	(void)state;
	assert_ptr_not_equal(done, MAP_FAILED);
	fe_image_close(start(PATH));
	for (uint64_t seed = 0; seed < 200; seed++) {
		int status;

		*done = 0;

		const pid_t child = fork();

		if (!child)
			work_until_killed(seed, done);
		assert_int_equal(waitpid(child, &status, 0), child);
		assert_true(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
		check_after_kill(seed, *done);
	}
	munmap(done, sizeof(*done));
}

static void die_in_journal(uint64_t offset, const void *bytes, size_t length, void *context)
{
	(void)bytes, (void)length, (void)context;
	if (offset)
		raise(SIGKILL);
}

static void a_reader_finishes_an_interrupted_restore(void **state)
{
	struct fe_image *image = start(PATH);

	(void)state;
	fill_random(step.bytes, WRITE_MAX, 1);
	assert_int_equal(fe_image_snapshot_save(image, "a", NULL), 0);
	assert_int_equal(fe_image_write(image, 0, step.bytes, WRITE_MAX, NULL), 0);
	if (!fork()) {
		fe_image_set_journal(image, die_in_journal, NULL);
		_exit(fe_image_snapshot_restore(image, "a", NULL));
	}

	int status;

	wait(&status);
	assert_true(WIFSIGNALED(status));
	fe_image_close(image);
	image = fe_image_open(PATH, true, NULL);
	expect_body(image);
	fe_image_close(image);
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		scratch_test(every_way_to_the_file_follows_the_model),
		scratch_test(the_journal_keeps_a_copy_in_step),
		scratch_test(a_kill_loses_nothing_that_was_done),
		scratch_test(a_reader_finishes_an_interrupted_restore),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
