/*
 * A small log store on NOR flash, and the test that it survives a power cut in every operation.
 *
 *     cc log_store.c $(pkg-config --cflags --libs flashemu)
 *
 * The store keeps the latest value of a counter. It appends records to one of two blocks, and
 * erases the other when that one is full.
 */
#include <flashemu/flashemu.h>

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#define BLOCK_SIZE 256
#define SLOTS	   (BLOCK_SIZE / sizeof(struct record))
#define LAST_VALUE 80

/* A cut leaves bits at 1 that should be 0, and so never leaves a pair of inverses. */
struct record {
	uint32_t value, inverse;
};

struct store {
	struct flashemu_chip *chip;
	uint32_t value; /* 0 in an empty store */
	uint32_t block, slot;
};

static void check(int status)
{
	if (status < 0) {
		fprintf(stderr, "flash: %s\n", flashemu_strerror(status));
		exit(1);
	}
}

static uint64_t address_of(uint32_t block, uint32_t slot)
{
	return block * BLOCK_SIZE + slot * sizeof(struct record);
}

static void store_put(struct store *store, uint32_t value)
{
	const struct record record = { value, ~value };

	if (store->slot == SLOTS) {
		store->block ^= 1;
		store->slot = 0;
		check(flashemu_erase(store->chip, store->block));
	}
	check(flashemu_program(store->chip, address_of(store->block, store->slot++), &record,
			       sizeof(record)));
	store->value = value;
}

static struct store store_mount(struct flashemu_chip *chip)
{
	struct store store = { .chip = chip };

	for (uint32_t block = 0; block < 2; block++) {
		for (uint32_t slot = 0; slot < SLOTS; slot++) {
			struct record record;

			check(flashemu_read(chip, address_of(block, slot), &record,
					    sizeof(record)));
			if (record.value == ~record.inverse && record.value > store.value) {
				store.value = record.value;
				store.block = block;
			}
		}
	}

	/*
	 * After a cut, the newest record may read well now and badly later, and a block may only
	 * look erased. So trust neither: erase the other block, and write the value there again.
	 */
	store.slot = SLOTS;
	store_put(&store, store.value);
	return store;
}

/* ---- The test ---- */

static void reset_board(void *context)
{
	longjmp(*(jmp_buf *)context, 1);
}

static void control(struct flashemu_chip *chip, const char *verb)
{
	check(flashemu_control(chip, verb, NULL, NULL));
}

/* Counts up until the power goes. Returns the last value whose write returned. */
static uint32_t count_until_cut(struct flashemu_chip *chip)
{
	volatile uint32_t done = 0;
	jmp_buf reset;

	flashemu_on_power_cut(chip, reset_board, &reset);
	if (!setjmp(reset)) {
		struct store store = store_mount(chip);

		for (; done < LAST_VALUE; done++)
			store_put(&store, done + 1);
	}
	flashemu_on_power_cut(chip, NULL, NULL);
	return done;
}

/* Returns false once `nth` is past the last operation. */
static bool try_cut(struct flashemu_chip *chip, unsigned int nth, const char *progress)
{
	char rule[80];

	snprintf(rule, sizeof(rule), "fault on=write nth=%u effect=power_cut progress=%s", nth,
		 progress);
	control(chip, "snapshot restore new");
	control(chip, rule);

	const uint32_t done = count_until_cut(chip);

	control(chip, "fault clear");
	control(chip, "power on");

	/* The write in flight may or may not count, but no later boot may change its mind. */
	const uint32_t found = store_mount(chip).value;

	for (int boot = 0; boot < 5; boot++) {
		if (found - done > 1 || store_mount(chip).value != found) {
			fprintf(stderr, "lost value %u; to repeat: %s\n", done, rule);
			exit(1);
		}
	}
	return done < LAST_VALUE;
}

int main(void)
{
	static const char *const stages[] = { "0", "0.1", "0.5", "0.9" };
	struct flashemu_error error;
	struct flashemu_config *config = flashemu_config_from_string(
		"chips = { nor = { type = \"nor\"; block_size = 256; blocks = 2; }; };", &error);
	struct flashemu_chip *chip = config ? flashemu_open(config, NULL, &error) : NULL;
	unsigned int cuts = 0;

	flashemu_config_free(config);
	if (!chip) {
		fprintf(stderr, "%s\n", error.message);
		return 1;
	}
	control(chip, "snapshot save new");
	for (size_t i = 0; i < sizeof(stages) / sizeof(*stages); i++)
		for (unsigned int nth = 1; try_cut(chip, nth, stages[i]); nth++)
			cuts++;
	printf("the store survived %u power cuts\n", cuts);
	flashemu_close(chip);
	return cuts < LAST_VALUE;
}
