/*
 * Opening, locking and creating an image's file. A new file has no name until it is complete, so a
 * failure leaves nothing behind. Each call gives a negative status on failure. The caller closes a
 * descriptor that it gets.
 */
#ifndef FE_IMAGE_FILE_H
#define FE_IMAGE_FILE_H

#include "util/util.h"

int fe_file_open(const char *path, bool read_only, struct flashemu_error *error);
/* Gives FLASHEMU_ERR_BUSY, naming the holder, instead of waiting. Closing `fd` unlocks. */
int fe_file_lock(int fd, const char *path, bool shared, struct flashemu_error *error);

/*
 * Returns an empty, locked file that fe_file_publish() will name `path`, or a file in memory if
 * `path` is NULL. If the file system lacks O_TMPFILE, the file gets its name at once, and `*named`
 * is set.
 */
int fe_file_draft(const char *path, bool *named, struct flashemu_error *error);
int fe_file_publish(int fd, const char *path, struct flashemu_error *error);

#endif
