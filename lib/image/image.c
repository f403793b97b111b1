#include "image/file.h"
#include "image/internal.h"

#include <stdlib.h>
#include <unistd.h>

#define COPY_SIZE (64 * FE_IMAGE_CHUNK)

/* Takes over `fd`. A negative `fd` is the status of a failed open, and gives NULL. */
static struct fe_image *wrap(int fd, const char *name, struct flashemu_error *error)
{
	if (fd < 0)
		return NULL;

	struct fe_image *image = calloc(1, sizeof(*image));

	if (!image) {
		close(fd);
		(void)fe_no_memory(error);
		return NULL;
	}
	if (fe_store_init(&image->store, fd, name, error)) {
		free(image);
		return NULL;
	}
	image->pin_epoch = 1;
	return image;
}

void fe_image_close(struct fe_image *image)
{
	if (!image)
		return;
	if (image->draft == FE_DRAFT_NAMED)
		unlink(image->store.name);
	fe_store_close(&image->store);
	fe_undo_free(&image->undo);
	free(image->header.description);
	free(image);
}

struct fe_image *fe_image_draft(const char *path, const char *description, uint64_t body_size,
				struct flashemu_error *error)
{
	bool named;
	const int fd = fe_file_draft(path, &named, error);
	struct fe_image *image = wrap(fd, path ? path : "the image in memory", error);

	if (!image) {
		if (fd >= 0 && path && named)
			unlink(path);
		return NULL;
	}
	if (path)
		image->draft = named ? FE_DRAFT_NAMED : FE_DRAFT_NAMELESS;
	if (fe_header_write(&image->store, description, body_size, &image->header, error) ||
	    fe_snapshots_format(image, error)) {
		fe_image_close(image);
		return NULL;
	}
	fe_store_map(&image->store, image->header.log, true);
	return image;
}

int fe_image_publish(struct fe_image *image, struct flashemu_error *error)
{
	const int status = image->draft == FE_DRAFT_NAMELESS
				   ? fe_file_publish(image->store.fd, image->store.name, error)
				   : 0;

	if (!status)
		image->draft = FE_DRAFT_NONE;
	return status;
}

struct fe_image *fe_image_create(const char *path, const char *description, uint64_t body_size,
				 struct flashemu_error *error)
{
	struct fe_image *image = fe_image_draft(path, description, body_size, error);

	if (image && fe_image_publish(image, error)) {
		fe_image_close(image);
		return NULL;
	}
	return image;
}

static struct fe_image *load(const char *path, bool read_only, struct flashemu_error *error)
{
	struct fe_image *image = wrap(fe_file_open(path, read_only, error), path, error);

	if (!image)
		return NULL;
	image->read_only = read_only;
	if (fe_file_lock(image->store.fd, path, read_only, error) ||
	    fe_header_read(&image->store, &image->header, error))
		goto close_image;
	fe_store_map(&image->store, image->header.log, !read_only);
	if (fe_snapshots_load(image, error))
		goto close_image;
	if (image->restoring && !read_only &&
	    (fe_undo_prepare(image, (uint64_t)1 << (image->restoring - 1), error) ||
	     fe_snapshots_finish_restore(image, error)))
		goto close_image;
	return image;

close_image:
	fe_image_close(image);
	return NULL;
}

struct fe_image *fe_image_open(const char *path, bool read_only, struct flashemu_error *error)
{
	struct fe_image *image = load(path, read_only, error);

	while (image && image->restoring) {
		fe_image_close(image);
		image = load(path, false, error);
		if (!image) {
			fe_error_prefix(error, "cannot finish an interrupted snapshot restore");
			return NULL;
		}
		fe_image_close(image);
		image = load(path, read_only, error);
	}
	return image;
}

char *fe_image_describe(const char *path, struct flashemu_error *error)
{
	struct fe_image *image = wrap(fe_file_open(path, true, error), path, error);
	char *description = NULL;

	if (image && !fe_header_read(&image->store, &image->header, error)) {
		description = image->header.description;
		image->header.description = NULL;
	}
	fe_image_close(image);
	return description;
}

const char *fe_image_description(const struct fe_image *image)
{
	return image->header.description;
}

uint64_t fe_image_body_size(const struct fe_image *image)
{
	return image->header.body_size;
}

int fe_image_check_access(const struct fe_image *image, uint64_t offset, uint64_t length,
			  struct flashemu_error *error)
{
	if (offset > image->header.body_size || length > image->header.body_size - offset)
		return fe_fail(error, FLASHEMU_ERR_IMAGE, "%s is too small for its chip",
			       image->store.name);
	return image->restoring ? fe_image_check_whole(image, error) : 0;
}

int fe_image_read(struct fe_image *image, uint64_t offset, void *buffer, size_t length,
		  struct flashemu_error *error)
{
	const int status = fe_image_check_access(image, offset, length, error);

	if (status)
		return status;
	return fe_store_read(&image->store, image->header.body + offset, buffer, length, error);
}

int fe_image_begin_write(struct fe_image *image, uint64_t offset, size_t length,
			 struct flashemu_error *error)
{
	int status = image->read_only ? fe_image_may_change(image, error)
				      : fe_image_check_access(image, offset, length, error);

	if (status || !length)
		return status;
	if (image->guard)
		status = image->guard(offset, length, image->guard_context, error);
	return !status && image->live ? fe_undo_preserve(image, offset, length, error) : status;
}

int fe_image_write(struct fe_image *image, uint64_t offset, const void *buffer, size_t length,
		   struct flashemu_error *error)
{
	fe_image_unpin(image);

	int status = fe_image_begin_write(image, offset, length, error);

	if (status || !length)
		return status;
	status = fe_store_write(&image->store, image->header.body + offset, buffer, length, error);
	if (!status && image->journal)
		image->journal(offset, buffer, length, image->journal_context);
	return status;
}

bool fe_image_next_data(struct fe_image *image, uint64_t *start, uint64_t *end)
{
	const struct fe_header *header = &image->header;
	uint64_t from = header->body + FE_MIN(*start, header->body_size);
	uint64_t to = header->body + FE_MIN(*end, header->body_size);

	if (!fe_store_next_data(&image->store, &from, &to))
		return false;
	*start = from - header->body;
	*end = to - header->body;
	return true;
}

void fe_image_expect_scan(struct fe_image *image, bool expected)
{
	image->store.ahead.scan_expected = expected;
}

void fe_image_refresh(struct fe_image *image, uint64_t offset, uint64_t length)
{
	fe_store_refresh(&image->store, image->header.body + offset, length);
}

void fe_image_prepare(struct fe_image *image)
{
	fe_store_prepare(&image->store);
}

void fe_image_discard(struct fe_image *image, uint64_t offset, uint64_t length)
{
	fe_image_unpin(image);
	if (image->read_only || fe_image_check_access(image, offset, length, NULL))
		return;

	const uint64_t limit = (offset + length) / FE_IMAGE_CHUNK * FE_IMAGE_CHUNK;
	uint64_t start = DIV_ROUND_UP(offset, FE_IMAGE_CHUNK) * FE_IMAGE_CHUNK;

	for (uint64_t end = limit; fe_image_next_data(image, &start, &end); end = limit) {
		if (image->guard && image->guard(start, end - start, image->guard_context, NULL))
			return;
		if (image->live && fe_undo_preserve(image, start, end - start, NULL))
			return;
		if (!fe_store_punch(&image->store, image->header.body + start, end - start))
			return;
		start = end;
	}
}

/* Leaves chunks of zeros as holes. */
static int write_sparsely(struct fe_image *image, uint64_t offset, const uint8_t *bytes,
			  size_t length, struct flashemu_error *error)
{
	int status = 0;

	for (size_t start = 0; !status && start < length;) {
		size_t end = start;

		while (end < length &&
		       !fe_all_bytes(bytes + end, FE_MIN(FE_IMAGE_CHUNK, length - end), 0))
			end = FE_MIN(end + FE_IMAGE_CHUNK, length);
		status = fe_image_write(image, offset + start, bytes + start, end - start, error);
		start = end + FE_IMAGE_CHUNK;
	}
	return status;
}

static int copy_body(struct fe_image *from, struct fe_image *to, struct flashemu_error *error)
{
	uint8_t *bytes = malloc(COPY_SIZE);
	int status = bytes ? 0 : fe_no_memory(error);
	uint64_t start = 0, end = UINT64_MAX;

	for (; !status && fe_image_next_data(from, &start, &end); end = UINT64_MAX) {
		while (!status && start < end) {
			const size_t length = (size_t)FE_MIN(end - start, COPY_SIZE);

			status = fe_image_read(from, start, bytes, length, error);
			if (!status)
				status = write_sparsely(to, start, bytes, length, error);
			start += length;
		}
	}
	free(bytes);
	return status;
}

struct fe_image *fe_image_copy(struct fe_image *image, const char *path,
			       struct flashemu_error *error)
{
	struct fe_image *copy =
		fe_image_draft(path, image->header.description, image->header.body_size, error);

	if (copy && (copy_body(image, copy, error) || fe_image_publish(copy, error))) {
		fe_image_close(copy);
		return NULL;
	}
	return copy;
}

void fe_image_set_journal(struct fe_image *image, fe_image_journal *journal, void *context)
{
	fe_image_unpin(image);
	image->journal = journal;
	image->journal_context = context;
}

void fe_image_set_guard(struct fe_image *image, fe_image_guard *guard, void *context)
{
	fe_image_unpin(image);
	image->guard = guard;
	image->guard_context = context;
}

bool fe_image_absorb_fault(struct fe_image *image, const void *address)
{
	return fe_store_absorb_fault(&image->store, address);
}
