/*
 * Shows a command its layer (runners/layer.h) on top of the host's files, as overlayfs would. That
 * file system needs a mount namespace, which containers refuse; this needs only the traps.
 *
 * A `path` here is absolute and has no links, "." or "..". Functions that can fail return 0 or a
 * negative errno. All need the view's lock.
 */
#ifndef SUPERVISOR_OVERLAY_H
#define SUPERVISOR_OVERLAY_H

#include "runners/layer.h"

#define OVERLAY_RECENT_LOOKS 8

struct call;

struct overlay {
	const struct layer *layer; /* NULL if the command writes the host's own files */
	const char *scratch;	   /* a folder that it writes directly, or NULL */
	struct path files;
	bool used; /* the layer may hold something */
	/* The latest looks, which are not yet among the layer's sought paths. */
	struct look {
		uint64_t key;
		pid_t thread;
	} looks[OVERLAY_RECENT_LOOKS];
	size_t look_count;
};

enum whereabouts {
	FILE_SHARED, /* the host has it, if anyone has; the layer may add to a shared folder */
	FILE_OWN,    /* in the layer */
	FILE_REMOVED,
};

void overlay_init(struct overlay *overlay, const struct layer *layer, const char *scratch);
void overlay_finish(struct overlay *overlay);

/* Whether a change to this path goes to the layer. */
bool overlay_covers(const struct overlay *overlay, const char *path);

/* Sets `real` to the name by which the kernel knows the file. */
enum whereabouts overlay_find(const struct overlay *overlay, const char *path, struct path *real);

/* As lstat(), for what the command sees. */
int overlay_stat(const struct overlay *overlay, const char *path, struct stat *file);

/* Calls `visit` for each entry that the command sees in a folder, "." and ".." included. */
struct dirent;
typedef void overlay_visitor(const struct dirent *entry, void *context);
int overlay_list(const struct overlay *overlay, const char *path, overlay_visitor *visit,
		 void *context);

/*
 * Makes room for a new file, and sets `real` to the name to make it under. Follow it with
 * overlay_hide(), whether or not the file was made.
 */
int overlay_make_room(struct call *call, const char *path, struct path *real);

/* Gives the command its own copy of an existing file, with or without the data. */
int overlay_copy(struct call *call, const char *path, bool with_data, struct path *real);

/*
 * The same for one of the host's folders, with all that is in it. Gives -EXDEV if that includes a
 * mount, the layer itself, or something that cannot be read.
 */
int overlay_copy_tree(struct call *call, const char *path, struct path *real);

/* Hides whatever the host has at or below this path, and the layer has not. */
void overlay_hide(struct call *call, const char *path);

/* Checks that the command may add or remove this name in its folder. */
int overlay_check_parent(const struct overlay *overlay, const char *path);

void overlay_note_log(struct call *call, const char *path, off_t size);
bool overlay_is_log(const struct overlay *overlay, const char *path);

/* Notes that the command's course may depend on what the host has at this path. It
 * `reads` the file, or else only asks about it. */
void overlay_note_look(struct call *call, const char *path, bool reads);
void overlay_note_listing(struct call *call, const char *path);
/* Forgets a look that only led up to replacing the file, as cp's does. */
void overlay_note_replacement(struct call *call, const char *path);

#endif
