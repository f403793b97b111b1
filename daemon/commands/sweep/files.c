#include "commands/sweep/files.h"
#include "internal/config.h"
#include <fcntl.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool same_file(const char *a, const char *b)
{
	struct stat first, second;

	return a && b && !stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev &&
	       first.st_ino == second.st_ino;
}

/* Like same_file(), but also for a file that does not exist yet. */
static bool same_place(const char *a, const char *b)
{
	char copies[4][PATH_MAX];

	if (!a || !b)
		return false;
	for (size_t i = 0; i < ARRAY_SIZE(copies); i++)
		snprintf(copies[i], sizeof(copies[i]), "%s", i % 2 ? b : a);
	return same_file(a, b) || (!strcmp(basename(copies[0]), basename(copies[1])) &&
				   same_file(dirname(copies[2]), dirname(copies[3])));
}

/* Whether --keep could replace this file with one of its own. */
static bool is_kept_image(const char *keep, const char *image)
{
	char path[PATH_MAX];

	if (!realpath(image, path))
		return false;

	const char *name = strrchr(path, '/') + 1;
	return (!strncmp(name, "point-", 6) || !strncmp(name, "seed-", 5)) &&
	       same_file(keep, dirname(path));
}

static int make_folder(const char *folder, struct flashemu_error *error)
{
	char path[PATH_MAX + 2];

	snprintf(path, sizeof(path), "%s/", folder);
	for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
		*slash = '\0';
		if (mkdir(path, 0777) && errno != EEXIST && access(path, F_OK))
			return host_fail(error, "cannot make the folder %s", path);
		*slash = '/';
	}
	return access(path, W_OK | X_OK) ? host_fail(error, "cannot write in %s", folder) : 0;
}

static int check_distinct(const struct sweep_options *options, struct flashemu_error *error)
{
	const struct {
		const char *option, *path;
	} files[] = { { "junit", options->junit },
		      { "html", options->html },
		      { "record", options->record } };

	for (size_t i = 0; i < ARRAY_SIZE(files); i++)
		for (size_t j = 0; j < i; j++)
			if (same_place(files[i].path, files[j].path))
				return fe_invalid(error, "--%s and --%s both name %s",
						  files[j].option, files[i].option, files[i].path);
	return 0;
}

int files_prepare(const struct sweep_options *options, const struct flashemu_config *config,
		  struct flashemu_error *error)
{
	for (size_t i = 0; i < config->count; i++) {
		const char *image = config->chips[i]->image;

		if (*image &&
		    (same_place(image, options->junit) || same_place(image, options->html) ||
		     same_place(image, options->record) || is_kept_image(options->keep, image)))
			return fe_invalid(error,
					  "the sweep's results could overwrite its source, "
					  "%s; send them elsewhere",
					  image);
	}
	if (options->keep && make_folder(options->keep, error))
		return error->status;
	return check_distinct(options, error);
}

static int write_to(const struct whole_file *file, sweep_writer *write, const struct sweep *sweep,
		    struct flashemu_error *error)
{
	/* A pipe or a device cannot be emptied, and need not be. */
	int fd = ftruncate(file->fd, 0) && errno != EINVAL ? -1
							   : fcntl(file->fd, F_DUPFD_CLOEXEC, 0);
	FILE *out = fd < 0 ? NULL : fdopen(fd, "w");

	if (!out) {
		close_fd(&fd);
		return host_fail(error, "cannot write %s", file->path);
	}

	int status = write(out, sweep, error);
	if ((fflush(out) || ferror(out)) && !status)
		status = host_fail(error, "cannot write %s", file->path);
	if (fclose(out) && !status)
		status = host_fail(error, "cannot write %s", file->path);
	return status;
}

int file_fill(struct whole_file *file, sweep_writer *write, const struct sweep *sweep,
	      struct flashemu_error *error)
{
	const int status = write_to(file, write, sweep, error);

	if (!status)
		return whole_file_keep(file, error);
	whole_file_discard(file);
	return status;
}

static int keep_image(struct fe_image *image, const char *path, struct flashemu_error *error)
{
	if (unlink(path) && errno != ENOENT)
		return host_fail(error, "cannot replace %s", path);

	struct fe_image *copy = fe_image_copy(image, path, error);
	const int status = copy ? 0 : error->status;

	fe_image_close(copy);
	return status;
}

int keep_images(const struct fe_worker_board *board, const char *folder, const char *name,
		struct flashemu_error *error)
{
	int status = 0;

	for (size_t i = 0; !status && i < board->count; i++) {
		const char *chip = board->count > 1 ? board->specs[i]->name : "";
		char *path;

		if (asprintf(&path, "%s/%s%s%s.img", folder, name, *chip ? "." : "", chip) < 0)
			return fe_no_memory(error);
		status = keep_image(board->images[i], path, error);
		free(path);
	}
	return status;
}
