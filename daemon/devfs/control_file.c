/* control: each line written is a verb, and a read returns the answer to the latest write. */
#include "devfs/file.h"
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Runs the lines, and stops at the first that fails. Skips blank lines and comments. */
static int run_verbs(struct board *board, char *lines, FILE *out)
{
	char *rest;

	for (char *line = strtok_r(lines, "\r\n", &rest); line;
	     line = strtok_r(NULL, "\r\n", &rest)) {
		struct flashemu_error error;
		char *answer;

		line += strspn(line, " \t");
		if (*line == '\0' || *line == '#')
			continue;

		const int status = board_control(board, NULL, line, &answer, &error);
		if (status) {
			fprintf(out, "error: %s\n", error.message);
			return status == FLASHEMU_ERR_INVALID ? -EINVAL : -EIO;
		}
		fputs(answer, out);
		free(answer);
	}
	return 0;
}

/*
 * A write moves the file position, yet a program that writes a verb and then reads the same
 * descriptor wants the answer from its start. So the file remembers where the answer begins.
 */
static ssize_t write_control(struct file *file, uint64_t offset, const void *data, size_t length)
{
	struct devfs *devfs = file->devfs;
	char *lines = strndup(data, length), *answer = NULL;
	size_t size;
	FILE *out = lines ? open_memstream(&answer, &size) : NULL;
	int result = -ENOMEM;

	if (out) {
		result = run_verbs(file->board, lines, out);
		fclose(out);
	}
	free(lines);

	pthread_mutex_lock(&devfs->lock);
	free(devfs->answer);
	devfs->answer = answer;
	file->origin = result ? offset : offset + length;
	pthread_mutex_unlock(&devfs->lock);
	return result ? result : (ssize_t)length;
}

static ssize_t read_control(struct file *file, uint64_t offset, void *buffer, size_t length)
{
	struct devfs *devfs = file->devfs;

	pthread_mutex_lock(&devfs->lock);
	if (offset < file->origin)
		file->origin = 0;

	const size_t count = text_read(devfs->answer ? devfs->answer : "", offset - file->origin,
				       buffer, length);
	pthread_mutex_unlock(&devfs->lock);
	return (ssize_t)count;
}

const struct file_ops control_file = {
	.read = read_control,
	.write = write_control,
	.unlocked = true,
};
