#include "sweep/record/board.h"

#include "spec/config.h"
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

int fe_scratch_file(const char *folder)
{
	char path[FE_PATH_SIZE];

	snprintf(path, sizeof(path), "%s/flashemu-sweep-XXXXXX", folder);

	const int file = mkostemp(path, O_CLOEXEC);

	if (file >= 0)
		unlink(path);
	return file;
}

/* A copy in a folder takes no memory. It is unlinked at once, so that it is never left behind. */
static struct fe_image *copy_image(struct fe_image *image, const char *folder,
				   struct flashemu_error *error)
{
	char room[FE_PATH_SIZE], path[FE_PATH_SIZE + 16];

	if (!folder)
		return fe_image_copy(image, NULL, error);
	snprintf(room, sizeof(room), "%s/flashemu-sweep-XXXXXX", folder);
	if (!mkdtemp(room)) {
		fe_error_set(error, FLASHEMU_ERR_HOST, "cannot make a folder in %s: %s", folder,
			     strerror(errno));
		return NULL;
	}
	snprintf(path, sizeof(path), "%s/copy.img", room);

	struct fe_image *copy = fe_image_copy(image, path, error);

	unlink(path);
	rmdir(room);
	return copy;
}

static int add_chip(struct fe_worker_board *board, const struct fe_spec *spec,
		    struct fe_image *image, struct flashemu_error *error)
{
	const size_t index = board->count++;

	board->specs[index] = fe_spec_copy(spec);
	if (!board->specs[index])
		return fe_no_memory(error);
	board->specs[index]->image[0] = '\0';
	board->images[index] = copy_image(image, board->folder, error);
	return board->images[index] ? 0 : error->status;
}

static int add_new_chip(struct fe_worker_board *board, const struct flashemu_config *config,
			size_t index, struct flashemu_error *error)
{
	struct fe_spec *spec = fe_config_spec(config, index, error);

	if (!spec)
		return error->status;

	char *description = fe_spec_format(spec);
	struct fe_image *image = NULL;

	if (description)
		image = fe_image_create(NULL, description, fe_array_body_size(spec), error);
	else
		(void)fe_no_memory(error);

	const int status = image ? add_chip(board, spec, image, error) : error->status;

	fe_image_close(image);
	free(description);
	free(spec);
	return status;
}

static int add_source_chip(struct fe_worker_board *board, const struct flashemu_config *config,
			   size_t index, struct flashemu_error *error)
{
	const char *path = config->chips[index]->image;

	if (!path[0] || (access(path, F_OK) && errno == ENOENT))
		return add_new_chip(board, config, index, error);

	struct flashemu_chip *chip = fe_chip_open(config, index, FE_OPEN_INSPECT, error);
	const int status = chip ? add_chip(board, chip->spec, chip->image, error) : error->status;

	flashemu_close(chip);
	return status;
}

int fe_worker_board_open(struct fe_worker_board *board, const struct flashemu_config *config,
			 const char *folder, struct flashemu_error *error)
{
	int status = 0;

	*board = (struct fe_worker_board){ .folder = folder };
	for (size_t i = 0; !status && i < config->count; i++)
		status = add_source_chip(board, config, i, error);
	return status;
}

int fe_worker_board_copy(struct fe_worker_board *board, const struct fe_worker_board *from,
			 struct flashemu_error *error)
{
	int status = 0;

	*board = (struct fe_worker_board){ .folder = from->folder };
	for (size_t i = 0; !status && i < from->count; i++)
		status = add_chip(board, from->specs[i], from->images[i], error);
	return status;
}

void fe_worker_board_close(struct fe_worker_board *board)
{
	for (size_t i = 0; i < board->count; i++) {
		flashemu_close(board->standby[i]);
		fe_image_close(board->images[i]);
		free(board->specs[i]);
	}
	*board = (struct fe_worker_board){ 0 };
}

int fe_worker_board_wipe(struct fe_worker_board *board, size_t chip, struct flashemu_error *error)
{
	struct fe_image *old = board->images[chip];
	struct fe_image *blank =
		fe_image_create(NULL, fe_image_description(old), fe_image_body_size(old), error);
	struct fe_image *copy = blank ? copy_image(blank, board->folder, error) : NULL;

	fe_image_close(blank);
	if (!copy)
		return error->status;
	flashemu_close(board->standby[chip]);
	board->standby[chip] = NULL;
	fe_image_close(old);
	board->images[chip] = copy;
	return 0;
}

int fe_worker_board_stand_by(struct fe_worker_board *board, struct flashemu_error *error)
{
	for (size_t i = 0; i < board->count; i++) {
		if (!board->standby[i])
			board->standby[i] =
				fe_chip_borrow(board->specs[i], board->images[i], error);
		if (!board->standby[i])
			return error->status;
	}
	return 0;
}

static struct flashemu_chip *wake(struct flashemu_chip *chip, struct flashemu_error *error)
{
	if (!fe_array_reload(chip->array))
		return chip;
	*error = *fe_array_error(chip->array);
	return NULL;
}

int fe_worker_board_power_on(const struct fe_worker_board *board, struct flashemu_chip **chips,
			     struct flashemu_error *error)
{
	for (size_t i = 0; i < board->count; i++) {
		chips[i] = board->standby[i]
				   ? wake(board->standby[i], error)
				   : fe_chip_borrow(board->specs[i], board->images[i], error);
		if (chips[i])
			continue;
		while (i--)
			flashemu_close(chips[i]);
		return error->status;
	}
	return 0;
}

void fe_worker_board_settle(const struct fe_worker_board *board, struct flashemu_chip *const *chips)
{
	for (size_t i = 0; i < board->count; i++) {
		struct fe_array *array = chips[i]->array;

		/*
		 * The callback that set the handler has returned, so a longjmp() into it would
		 * crash.
		 */
		fe_array_on_power_cut(array, NULL, NULL);
		if (fe_array_busy(array))
			(void)fe_array_advance(array, fe_array_busy(array));
	}
}

static bool name_image(const struct fe_worker_board *board, size_t chip, const char *start,
		       char path[static FE_PATH_SIZE])
{
	const char *name = board->count > 1 ? board->specs[chip]->name : "";

	return snprintf(path, FE_PATH_SIZE, "%s%s%s.img", start, *name ? "." : "", name) <
	       FE_PATH_SIZE;
}

int fe_worker_board_keep(const struct fe_worker_board *board, const char *folder, const char *name,
			 char path[static FE_PATH_SIZE], struct flashemu_error *error)
{
	char start[FE_PATH_SIZE];
	bool taken = true;

	for (unsigned int number = 1; taken; number++) {
		snprintf(start, sizeof(start), number > 1 ? "%s/%s.%u" : "%s/%s", folder, name,
			 number);
		taken = false;
		for (size_t i = 0; i < board->count; i++) {
			if (!name_image(board, i, start, path))
				return fe_invalid(error, "the path %.100s... is too long", folder);
			taken |= !faccessat(AT_FDCWD, path, F_OK, AT_SYMLINK_NOFOLLOW);
		}
	}
	for (size_t i = board->count; i--;) {
		if (!name_image(board, i, start, path))
			return fe_invalid(error, "the path %.100s... is too long", folder);

		struct fe_image *copy = fe_image_copy(board->images[i], path, error);

		if (!copy)
			return error->status;
		fe_image_close(copy);
	}
	return 0;
}
