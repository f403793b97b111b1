/*
 * A command's layer (runners/layer.h) in a guest. The current folder is an overlay whose changes
 * stay in memory, and only what the host wants is copied back. That is mostly the logs, which
 * watcher.c finds.
 */
#include "runners/guest/init/init.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#define UPPER LAYER_MEMORY "/upper"

struct name {
	char text[2 * PATH_MAX];
};

static struct name join(const char *folder, const char *rest)
{
	struct name name;

	if (snprintf(name.text, sizeof(name.text), "%s/%s", folder, rest) >=
	    (int)sizeof(name.text)) {
		errno = ENAMETOOLONG;
		die("name a command's file");
	}
	return name;
}

/* The current folder's place in a tree of the host's layer. */
static struct name host_tree(const struct command *command, const char *tree)
{
	const struct name layer = join("/scratch", command->paths[WIRE_LAYER]);

	return join(join(layer.text, tree).text, command->paths[WIRE_FOLDER]);
}

static void copy_file(const char *from, const char *to, mode_t mode)
{
	const int in = must(open(from, O_RDONLY | O_CLOEXEC), "read a command's file");
	const int out = must(open(to, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode),
			     "copy a command's file");

	while (must((int)sendfile(out, in, NULL, 1 << 30), "copy a command's file"))
		continue;
	close(in);
	close(out);
}

/* Copies from `from` to `to` those files whose names are in the tree `names`. */
static void copy_tree(const char *names, const char *from, const char *to)
{
	DIR *folder = opendir(names);

	if (!folder)
		return;
	make_folders(to);
	for (const struct dirent *entry; (entry = readdir(folder));) {
		const char *name = entry->d_name;
		const struct name source = join(from, name), copy = join(to, name);
		char target[PATH_MAX] = "";
		struct stat file;

		if (!strcmp(name, ".") || !strcmp(name, "..") || lstat(source.text, &file))
			continue;
		if (S_ISDIR(file.st_mode))
			copy_tree(join(names, name).text, source.text, copy.text);
		else if (S_ISREG(file.st_mode))
			copy_file(source.text, copy.text, file.st_mode & ACCESSPERMS);
		else if (readlink(source.text, target, sizeof(target) - 1) > 0)
			must(symlink(target, copy.text), "copy a command's link");
	}
	closedir(folder);
}

void layer_begin(const struct command *command)
{
	if (!*command->paths[WIRE_LAYER])
		return;

	const struct name files = host_tree(command, "files");

	mount_new("tmpfs", LAYER_MEMORY, "size=75%");
	copy_tree(files.text, files.text, UPPER);
}

bool layer_has(const char *path)
{
	struct stat file;

	return lstat(join(UPPER, path).text, &file) == 0;
}

void layer_mark_log(const struct command *command, const char *path)
{
	struct name mark = join(host_tree(command, "logs").text, path);
	char *slash = strrchr(mark.text, '/');
	struct stat file = { 0 };

	if (stat(join("/folder", path).text, &file) == 0 && !S_ISREG(file.st_mode))
		return;
	*slash = '\0';
	make_folders(mark.text);
	*slash = '/';

	const int fd = open(mark.text, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);

	(void)!ftruncate(fd, file.st_size);
	close(fd);
}

void layer_end(const struct command *command)
{
	const bool all = command->start->flags & WIRE_WHOLE_LAYER;

	if (!*command->paths[WIRE_LAYER])
		return;
	copy_tree(all ? UPPER : host_tree(command, "logs").text, UPPER,
		  host_tree(command, "files").text);
	umount2(LAYER_MEMORY, MNT_DETACH);
}
