#include "commands/sweep/recording.h"
#include "commands/sweep/files.h"
#include "commands/sweep/interrupt.h"
#include <fcntl.h>
#include <libgen.h>
#include <sys/file.h>

#define LOCK_SECONDS 30

/*
 * Shards that start together all find the file missing. Each locks the file's folder, so that the
 * first to save a record wins. Returns a descriptor to close, or -1 if the folder cannot be opened.
 * If the lock cannot be taken, the caller goes on without it.
 */
static int lock_folder_of(const char *path)
{
	char folder[PATH_MAX];

	snprintf(folder, sizeof(folder), "%s", path);

	const int fd = open(dirname(folder), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	/* The wait is limited, since the user's own flock(1) may hold the folder throughout. */
	for (int tenths = 0; fd >= 0 && tenths < LOCK_SECONDS * 10; tenths++) {
		if (!flock(fd, LOCK_EX | LOCK_NB) || errno != EWOULDBLOCK || interrupted())
			break;
		usleep(100000);
	}
	return fd;
}

static bool exists(const char *path)
{
	return !access(path, F_OK) || errno != ENOENT;
}

static int load(struct sweep *sweep, const char *path, struct flashemu_error *error)
{
	FILE *in = fopen(path, "re");

	if (!in)
		return host_fail(error, "cannot read %s", path);

	const int status =
		fe_record_load(in, path, &sweep->record, &sweep->board, &sweep->source, error);
	fclose(in);
	if (status)
		return status;
	sweep->loaded = true;
	snprintf(sweep->record_path, sizeof(sweep->record_path), "%s", path);
	if (sweep->options->work)
		say("sweeping the work that %s holds; remove that file to run --work again", path);
	return 0;
}

static int write_record(FILE *out, const struct sweep *sweep, struct flashemu_error *error)
{
	return fe_record_save(out, &sweep->record, &sweep->board, &sweep->source, error);
}

static int save(struct sweep *sweep, const char *path, struct flashemu_error *error)
{
	struct whole_file file;

	if (whole_file_open(&file, path, error) || file_fill(&file, write_record, sweep, error))
		return error->status;
	snprintf(sweep->record_path, sizeof(sweep->record_path), "%s", path);
	return 0;
}

static int try_to_make(struct sweep *sweep, const char *path, struct flashemu_error *error)
{
	struct whole_file file;

	if (!sweep->options->work)
		return fe_invalid(error, "there is no record %s; give --work to make it", path);
	if (whole_file_open(&file, path, error))
		return error->status;
	whole_file_discard(&file);
	return 0;
}

static int load_or(int (*otherwise)(struct sweep *, const char *, struct flashemu_error *),
		   struct sweep *sweep, struct flashemu_error *error)
{
	const char *path = sweep->options->record;

	if (!path)
		return 0;

	int lock = lock_folder_of(path);
	const bool found = exists(path);
	const int status = found ? 0 : otherwise(sweep, path, error);

	close_fd(&lock);
	return found ? load(sweep, path, error) : status;
}

int recording_load(struct sweep *sweep, struct flashemu_error *error)
{
	const struct sweep_options *options = sweep->options;

	if (!options->record && runner_repeats_exactly(&options->runner))
		return 0;
	if (fe_source_hash(&sweep->source, &sweep->board, error))
		return error->status;
	return load_or(try_to_make, sweep, error);
}

int recording_save(struct sweep *sweep, struct flashemu_error *error)
{
	return load_or(save, sweep, error);
}

static int save_in(struct sweep *sweep, const char *folder, struct flashemu_error *error)
{
	char path[PATH_MAX];
	int lock = -1;

	for (unsigned int n = 1;; n++) {
		snprintf(path, sizeof(path), "%s/sweep-%u.record", folder, n);
		if (n == 1)
			lock = lock_folder_of(path);
		if (faccessat(AT_FDCWD, path, F_OK, AT_SYMLINK_NOFOLLOW))
			break;
	}

	const int status = save(sweep, path, error);
	close_fd(&lock);
	return status;
}

int recording_rescue(struct sweep *sweep, struct flashemu_error *error)
{
	const struct sweep_options *options = sweep->options;

	if (!sweep->summary.failed || options->seeds || options->record ||
	    runner_repeats_exactly(&options->runner))
		return 0;
	if (save_in(sweep, options->keep ? options->keep : ".", error) &&
	    save_in(sweep, temporary_folder(), error))
		return error->status;
	say("saved the record of the work as %s, since the failures need it to reproduce",
	    sweep->record_path);
	return 0;
}
