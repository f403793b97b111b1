/* Temporary folders and files, under $TMPDIR, and memory that forked processes share. */
#ifndef OS_TEMPORARY_H
#define OS_TEMPORARY_H

#include "os/host.h"
#include <limits.h>

/* $TMPDIR, or NULL if it is unset or empty. */
const char *chosen_temporary_folder(void);

/* $TMPDIR, or else /tmp. */
const char *temporary_folder(void);

struct scratch {
	char folder[PATH_MAX]; /* absolute */
};

int scratch_make(struct scratch *scratch, struct flashemu_error *error);
/* Removes the folder and its contents. Follows no symbolic link and enters no mount. */
void scratch_remove(const struct scratch *scratch);

/* A descriptor for a new file that has no name, or a status. */
int scratch_file(struct flashemu_error *error);

/* Returns zeroed memory, to be freed with munmap(), or NULL if there is not enough. */
void *shared_memory(size_t size);

#endif
