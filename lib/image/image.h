/*
 * The image file: a header with the chip's description, a sparse body of bytes that start as zero,
 * and snapshots of that body. It knows nothing of flash. docs/internals/image-format.md has the
 * bytes.
 *
 * One thread at a time may use an image. A call that fails gives NULL or a negative status, and
 * fills in `error`: FLASHEMU_ERR_IMAGE for a damaged or foreign file, _BUSY for a locked one, _HOST
 * for a full disk and the like. Close each image that a call returns with fe_image_close().
 */
#ifndef FE_IMAGE_H
#define FE_IMAGE_H

#include "util/util.h"

#define FE_IMAGE_CHUNK	 4096
#define FE_MAX_SNAPSHOTS 64

struct fe_image;

/* Creates a file that must not exist, or an image in memory if `path` is NULL. */
struct fe_image *fe_image_create(const char *path, const char *description, uint64_t body_size,
				 struct flashemu_error *error);
/* The same in two steps: the file appears when published, and is gone if closed before that. */
struct fe_image *fe_image_draft(const char *path, const char *description, uint64_t body_size,
				struct flashemu_error *error);
int fe_image_publish(struct fe_image *image, struct flashemu_error *error);
/* Read-only openers share the lock; a writer has it alone. */
struct fe_image *fe_image_open(const char *path, bool read_only, struct flashemu_error *error);
/* Accepts NULL. */
void fe_image_close(struct fe_image *image);

/* The description in a file, for the caller to free(). Takes no lock, since it never changes. */
char *fe_image_describe(const char *path, struct flashemu_error *error);

/* Valid until the image is closed. */
const char *fe_image_description(const struct fe_image *image);
uint64_t fe_image_body_size(const struct fe_image *image);

/*
 * Copies the header and body, but no snapshots, to a file that must not exist, or into memory if
 * `path` is NULL. The time depends on the data in the body, not on its size. Returns the copy,
 * open.
 */
struct fe_image *fe_image_copy(struct fe_image *image, const char *path,
			       struct flashemu_error *error);

/*
 * Ranges must lie in the body. A write that has returned survives the death of the process. If the
 * process dies during a write, a part of it may be lost. A write of up to 128 bytes of aligned
 * 64-bit words loses only whole words.
 */
int fe_image_read(struct fe_image *image, uint64_t offset, void *buffer, size_t length,
		  struct flashemu_error *error);
int fe_image_write(struct fe_image *image, uint64_t offset, const void *buffer, size_t length,
		   struct flashemu_error *error);

/*
 * Pins give a range of the body as memory, for changes too small to pay for a call each. They give
 * NULL where that cannot be done safely, and the caller then reads and writes as usual.
 *
 * Pinning counts as the start of a write, which the guard and the snapshots see at once. The write
 * ends, and the journal sees it, at fe_image_unpin(). Every other change to the image calls that
 * first. It raises the epoch, after which all pointers are void. A pin may do so too.
 */
void *fe_image_pin(struct fe_image *image, uint64_t offset, size_t length);
const void *fe_image_pin_to_read(struct fe_image *image, uint64_t offset, size_t length);
void fe_image_unpin(struct fe_image *image);
/* Never 0. The pointer is valid until the image is closed. */
const uint64_t *fe_image_pin_epoch(const struct fe_image *image);

/* Call after a forked process has written to a range, which may have been a hole until then. */
void fe_image_refresh(struct fe_image *image, uint64_t offset, uint64_t length);

/* Call when idle. It takes the page faults now that the next long write would otherwise meet. */
void fe_image_prepare(struct fe_image *image);

/* Gives back the disk space of a range whose content no longer matters, where it can. */
void fe_image_discard(struct fe_image *image, uint64_t offset, uint64_t length);

/* Narrows [*start, *end) to its first run of bytes that may not be zero. False if none. */
bool fe_image_next_data(struct fe_image *image, uint64_t *start, uint64_t *end);

/* While this is set, any read fetches the data after it from the disk too, as a scan does. */
void fe_image_expect_scan(struct fe_image *image, bool expected);

/* Reports each write. Repeating them on a copy made beforehand gives the same chip. */
typedef void fe_image_journal(uint64_t offset, const void *bytes, size_t length, void *context);
void fe_image_set_journal(struct fe_image *image, fe_image_journal *journal, void *context);

/*
 * Called before a range of the body changes in any way. It may read the range. If it fails, the
 * change is not made.
 */
typedef int fe_image_guard(uint64_t offset, uint64_t length, void *context,
			   struct flashemu_error *error);
void fe_image_set_guard(struct fe_image *image, fe_image_guard *guard, void *context);

/*
 * For a SIGBUS handler: a file that someone truncates while it is mapped raises that signal. True
 * if `address` is in this image's mapping. The handler may then return, and the interrupted call
 * and all later ones fail.
 */
bool fe_image_absorb_fault(struct fe_image *image, const void *address);

/*
 * Saving is O(1) and replaces a snapshot of that name; the others take time in proportion to the
 * changes.
 */
int fe_image_snapshot_save(struct fe_image *image, const char *name, struct flashemu_error *error);
int fe_image_snapshot_restore(struct fe_image *image, const char *name,
			      struct flashemu_error *error);
int fe_image_snapshot_delete(struct fe_image *image, const char *name,
			     struct flashemu_error *error);
/*
 * Makes all the checks of a restore (with `restore`) or of a save or delete, and allocates the disk
 * space for it. Nothing visible changes, so a caller with several images can first find out whether
 * it will work on all.
 */
int fe_image_snapshot_prepare(struct fe_image *image, const char *name, bool restore,
			      struct flashemu_error *error);
bool fe_image_has_snapshot(const struct fe_image *image, const char *name);
/* Oldest first; NULL past the last. */
const char *fe_image_snapshot_name(const struct fe_image *image, size_t index);

#endif
