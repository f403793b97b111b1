#include "commands/sweep/host_files.h"
#include "os/temporary.h"
#include <dirent.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/wait.h>

#define MAX_NOTES 3

/* A process runs one sweep, and its workers inherit this. */
static struct {
	/* Has the two trees of a layer for what is set aside, and the commands' layers. */
	struct scratch store;
	struct sought_paths *sought;
	pid_t courier; /* the process that delivers the files */
	int go;	       /* a byte on this pipe, or its end, tells it to */
	unsigned int notes;
} sweep;

/* Returns false, with errno set, on failure. `path` is the file's path on the host. */
typedef bool visitor(const char *layer, const char *path, const struct stat *file, const char *to);

static struct path in_tree(const char *layer, const char *tree, const char *path)
{
	return path_of("%s/%s%s", layer, tree, path);
}

/* Visits everything below a path in a layer's tree, each folder before its entries. */
static bool walk(const char *layer, const char *tree, const char *path, visitor *visit,
		 const char *to)
{
	DIR *folder = opendir(in_tree(layer, tree, path).text);
	bool done = folder || errno == ENOENT;
	struct stat file;

	for (const struct dirent *entry; done && folder && (entry = readdir(folder));) {
		const struct path inner = path_of("%s/%s", path, entry->d_name);

		if (name_is_dots(entry->d_name) ||
		    fstatat(dirfd(folder), entry->d_name, &file, AT_SYMLINK_NOFOLLOW))
			continue;
		/* The command may have made it unreadable. */
		if (S_ISDIR(file.st_mode))
			fchmodat(dirfd(folder), entry->d_name, file.st_mode | S_IRWXU, 0);
		done = visit(layer, inner.text, &file, to) &&
		       (!S_ISDIR(file.st_mode) || walk(layer, tree, inner.text, visit, to));
	}
	if (folder)
		closedir(folder);
	return done;
}

static bool make_parents(const struct path *path)
{
	return folder_make(path_parent(path->text).text, NULL) == 0;
}

/* Writes a file from `start` on to another, which is opened with `flags`. */
static bool pour(const char *from, off_t start, const char *to, int flags, mode_t mode)
{
	int in = open(from, O_RDONLY | O_CLOEXEC);
	int out = in < 0 ? -1 : open(to, O_WRONLY | O_CREAT | O_CLOEXEC | flags, mode);
	const bool done = out >= 0 && lseek(in, start, SEEK_SET) >= 0 && fd_copy(in, out);

	close_fd(&in);
	close_fd(&out);
	return done;
}

/* ---- After each command ---- */

/* In the new layer, the logs start where they end in this one. */
static bool copy_to_layer(const char *layer, const char *path, const struct stat *file,
			  const char *to)
{
	const struct path copy = in_tree(to, LAYER_FILES, path),
			  log = in_tree(to, LAYER_LOGS, path);

	if (S_ISDIR(file->st_mode))
		return folder_make(copy.text, NULL) == 0;
	if (!make_parents(&copy) || !file_copy(in_tree(layer, LAYER_FILES, path).text, copy.text))
		return false;
	return !S_ISREG(file->st_mode) || access(in_tree(layer, LAYER_LOGS, path).text, F_OK) ||
	       (make_parents(&log) && !mknod(log.text, S_IFREG | 0600, 0) &&
		!truncate(log.text, file->st_size));
}

static bool set_aside(const char *layer, const char *path, const struct stat *file, const char *to)
{
	const struct path own = in_tree(layer, LAYER_FILES, path);
	struct stat mark;

	if (!S_ISREG(file->st_mode))
		return true;

	const bool is_log = stat(in_tree(layer, LAYER_LOGS, path).text, &mark) == 0;
	const struct path kept = in_tree(to, is_log ? LAYER_LOGS : LAYER_FILES, path);
	const bool done = make_parents(&kept) &&
			  (is_log ? pour(own.text, mark.st_size, kept.text, O_APPEND, 0666)
				  : rename(own.text, kept.text) == 0);

	/* One command may have made a folder where another made a file. The first stays. */
	return done || errno == ENOTDIR || errno == EISDIR;
}

static struct path own_folder(const char *name)
{
	return path_of("%s/%s-%d", sweep.store.folder, name, getpid());
}

int host_files_begin(struct layer *layer, enum host_files_use use, struct flashemu_error *error)
{
	*layer = (struct layer){ own_folder("layer"), sweep.sought, use == LAYER_FOR_SETUP };
	if (mkdir(layer->folder.text, 0700) ||
	    (use == LAYER_AFTER_SETUP &&
	     !walk(own_folder("setup").text, LAYER_FILES, "", copy_to_layer, layer->folder.text)))
		return host_fail(error, "cannot make a command's files in %s", sweep.store.folder);
	return 0;
}

int host_files_end(const struct layer *layer, struct flashemu_error *error)
{
	const char *folder = layer->folder.text;
	const struct path setup = own_folder("setup");
	bool done = true;

	if (layer->wants_all) {
		folder_remove(setup.text);
		done = walk(folder, LAYER_FILES, "", copy_to_layer, setup.text);
	}
	if (done && rmdir(folder) == 0)
		return 0;

	/* The lock keeps one command's lines of a log together. */
	int lock = open(sweep.store.folder, O_RDONLY | O_CLOEXEC);

	TEMP_FAILURE_RETRY(flock(lock, LOCK_EX));
	done = done && walk(folder, LAYER_FILES, "", set_aside, sweep.store.folder);
	close_fd(&lock);

	const int status =
		done ? 0
		     : host_fail(error, "cannot keep a command's files in %s", temporary_folder());

	folder_remove(folder);
	return status;
}

/* ---- After the sweep ---- */

/* A file that a command looks for would change the result of the next sweep, so it is dropped. */
static bool deliver(const char *store, const char *path, const struct stat *file, const char *tree)
{
	const bool is_log = strcmp(tree, LAYER_LOGS) == 0;
	const struct path folder = path_parent(path);

	if (!S_ISREG(file->st_mode))
		return true;
	if (sought_has(sweep.sought, sought_key(path, false)) ||
	    (!is_log && sought_has(sweep.sought, sought_key(folder.text, true)))) {
		if (sweep.notes++ < MAX_NOTES)
			say("not keeping what was written to %s, since a command looks for that "
			    "file, and would find it in the next sweep",
			    path);
	} else if (folder_make(folder.text, NULL) ||
		   !pour(in_tree(store, tree, path).text, 0, path, is_log ? O_APPEND : O_TRUNC,
			 file->st_mode & ACCESSPERMS)) {
		say("cannot write %s: %s", path, strerror(errno));
	}
	return true;
}

static _Noreturn void be_courier(int go)
{
	sigset_t all;
	char byte;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	setsid();
	close_fds(CLOSE_OWN, &go, 1);
	(void)!read(go, &byte, 1);
	walk(sweep.store.folder, LAYER_FILES, "", deliver, LAYER_FILES);
	walk(sweep.store.folder, LAYER_LOGS, "", deliver, LAYER_LOGS);
	scratch_remove(&sweep.store);
	_exit(0);
}

int host_files_open(struct flashemu_error *error)
{
	int go[2] = { -1, -1 };

	if (scratch_make(&sweep.store, error))
		return error->status;
	sweep.sought = shared_memory(sizeof(*sweep.sought));
	sweep.courier = sweep.sought && pipe2(go, O_CLOEXEC) == 0 ? fork() : -1;
	if (sweep.courier == 0)
		be_courier(go[0]);
	close_fd(&go[0]);
	sweep.go = go[1];
	if (sweep.courier > 0)
		return 0;

	const int status = host_fail(error, "cannot start a process");

	close_fd(&sweep.go);
	scratch_remove(&sweep.store);
	return status;
}

void host_files_close(void)
{
	if (sweep.courier <= 0)
		return;
	(void)!write(sweep.go, "", 1);
	close_fd(&sweep.go);
	TEMP_FAILURE_RETRY(waitpid(sweep.courier, NULL, 0));
	munmap(sweep.sought, sizeof(*sweep.sought));
	sweep.courier = 0;
}
