#include "commands/sweep/capture.h"
#include "commands/sweep/text.h"
#include "os/temporary.h"
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>

/* The most that a pipe holds, by Linux's default limit. */
#define PIPE_MAX_BYTES (1 << 20)

static void append(struct output *output, const char *bytes, size_t length)
{
	while (length) {
		const bool in_head = output->total < CAPTURE_HEAD;
		const size_t at = in_head ? (size_t)output->total
					  : (size_t)((output->total - CAPTURE_HEAD) % CAPTURE_TAIL);
		const size_t count = FE_MIN(length, (in_head ? CAPTURE_HEAD : CAPTURE_TAIL) - at);

		memcpy((in_head ? output->head : output->tail) + at, bytes, count);
		output->total += count;
		bytes += count;
		length -= count;
	}
}

/*
 * Reads until `running` hangs up, and then what is left in the pipe. It does not wait for the end
 * of the file, since an unrelated process could keep the pipe open.
 */
static void read_output(int from, int running, struct output *output)
{
	struct pollfd fds[] = { { .fd = from, .events = POLLIN }, { .fd = running } };
	char bytes[65536];

	for (size_t late = 0; late < PIPE_MAX_BYTES;) {
		if (poll(fds, ARRAY_SIZE(fds), -1) < 0)
			continue;

		const ssize_t length = fds[0].revents ? read(from, bytes, sizeof(bytes)) : 0;
		if (length <= 0)
			return;
		append(output, bytes, (size_t)length);
		if (fds[1].revents)
			late += (size_t)length;
	}
}

int capture_start(struct capture *capture, struct flashemu_error *error)
{
	int data[2] = { -1, -1 }, running[2] = { -1, -1 };

	capture->output = shared_memory(sizeof(*capture->output));
	if (!capture->output)
		return fe_no_memory(error);
	capture->reader = pipe2(data, O_CLOEXEC) || pipe2(running, O_CLOEXEC) ? -1 : fork();
	if (capture->reader == 0) {
		close(data[1]);
		close(running[1]);
		read_output(data[0], running[0], capture->output);
		_exit(0);
	}
	close_fd(&data[0]);
	close_fd(&running[0]);
	capture->fd = data[1];
	capture->running = running[1];
	if (capture->reader > 0)
		return 0;

	const int status = host_fail(error, "cannot start a process");
	capture_stop(capture, NULL);
	return status;
}

void capture_stop(struct capture *capture, struct output *output)
{
	close_fd(&capture->fd);
	close_fd(&capture->running);
	if (capture->reader > 0)
		TEMP_FAILURE_RETRY(waitpid(capture->reader, NULL, 0));
	if (output)
		*output = *capture->output;
	munmap(capture->output, sizeof(*capture->output));
}

/* As on a terminal, only the last of the texts that carriage returns put on one line is shown. */
static void print_lines(FILE *out, const char *bytes, size_t length)
{
	for (const char *end = bytes + length; bytes < end;) {
		const char *newline = memchr(bytes, '\n', (size_t)(end - bytes));
		const char *stop = newline ? newline : end;

		while (stop > bytes && stop[-1] == '\r')
			stop--;

		const char *restart = memrchr(bytes, '\r', (size_t)(stop - bytes));
		if (restart)
			bytes = restart + 1;
		text_print(out, bytes, (size_t)(stop - bytes));
		fputc('\n', out);
		bytes = newline ? newline + 1 : end;
	}
}

char *output_text(const struct output *output)
{
	char bytes[CAPTURE_HEAD + CAPTURE_TAIL], *text = NULL;
	const size_t kept = (size_t)FE_MIN(output->total, sizeof(bytes));
	const uint64_t lost = output->total - kept;
	const size_t oldest = (size_t)(lost % CAPTURE_TAIL);
	size_t size;
	FILE *out = open_memstream(&text, &size);

	if (!out)
		return NULL;
	memcpy(bytes, output->head, CAPTURE_HEAD);
	memcpy(bytes + CAPTURE_HEAD, output->tail + oldest, CAPTURE_TAIL - oldest);
	memcpy(bytes + sizeof(bytes) - oldest, output->tail, oldest);
	print_lines(out, bytes, lost ? CAPTURE_HEAD : kept);
	if (lost) {
		fprintf(out, "[%" PRIu64 " byte%s left out]\n", lost, plural(lost));
		print_lines(out, bytes + CAPTURE_HEAD, CAPTURE_TAIL);
	}
	fclose(out);
	return text;
}
