#include "cuse/position.h"
#include "host/host.h"
#include <dirent.h>
#include <fcntl.h>
#include <linux/perf_event.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>

/* The kernel's lseek() for CUSE nodes, and for few other files. */
#define SEEK_FUNCTION "noop_llseek"

#define SLEEP_TRIES 20000
#define SLEEP_US    100

/* Counts the seeks of a thread, and of the threads and processes that it starts from now on. */
static int open_counter(uint32_t kprobe_type, pid_t thread)
{
	struct perf_event_attr event = { .type = kprobe_type,
					 .size = sizeof(event),
					 .config1 = (uintptr_t)SEEK_FUNCTION,
					 .inherit = 1 };

	return (int)syscall(SYS_perf_event_open, &event, thread, -1, -1, PERF_FLAG_FD_CLOEXEC);
}

static bool watch_threads(struct position *position, DIR *threads)
{
	char type[16];

	if (!read_text_file("/sys/bus/event_source/devices/kprobe/type", type, sizeof(type)))
		return false;
	for (const struct dirent *entry; (entry = readdir(threads));) {
		if (!fe_is_digit(entry->d_name[0]))
			continue;
		if (position->counter_count == POSITION_MAX_THREADS)
			return false;

		const int counter = open_counter((uint32_t)strtoul(type, NULL, 10),
						 (pid_t)strtol(entry->d_name, NULL, 10));

		if (counter < 0)
			return false;
		position->counters[position->counter_count++] = counter;
	}
	return true;
}

void position_open(struct position *position, pid_t pid, int flags)
{
	char path[32];

	*position = (struct position){ .appends = flags & O_APPEND };
	if ((flags & O_ACCMODE) == O_RDONLY || position->appends)
		return;
	snprintf(path, sizeof(path), "/proc/%d/task", pid);

	DIR *threads = opendir(path);

	if (!threads)
		return;
	if (!watch_threads(position, threads))
		position_close(position);
	closedir(threads);
}

void position_close(struct position *position)
{
	while (position->counter_count)
		close(position->counters[--position->counter_count]);
}

static uint64_t count_seeks(const struct position *position)
{
	uint64_t sum = 0, count;

	for (size_t i = 0; i < position->counter_count; i++)
		if (read(position->counters[i], &count, sizeof(count)) == sizeof(count))
			sum += count;
	return sum;
}

void position_rewind(struct position *position)
{
	position->next = 0;
	position->seeks = count_seeks(position);
}

/* The number of the system call in which a thread waits, or -1, and its fourth argument. */
static long waiting_call(pid_t pid, uint64_t *argument)
{
	char path[32], text[256], *rest;

	snprintf(path, sizeof(path), "/proc/%d/syscall", pid);
	/* The request can get here before its sender has gone to sleep. */
	for (int tries = 0;; tries++) {
		if (tries == SLEEP_TRIES || !read_text_file(path, text, sizeof(text)))
			return -1;
		if (text[0] != 'r')
			break;
		usleep(SLEEP_US);
	}

	const long number = strtol(text, &rest, 10);

	for (int i = 0; i < 4; i++)
		*argument = strtoull(rest, &rest, 16);
	return number;
}

enum call_kind {
	UNKNOWN_CALL,
	SEQUENTIAL_CALL,
	POSITIONED_CALL
};

static enum call_kind classify(long number, uint64_t offset)
{
	static const long sequential[] = { SYS_read, SYS_write, SYS_readv, SYS_writev };
	static const long positioned[] = { SYS_pread64, SYS_pwrite64, SYS_preadv,
					   SYS_pwritev, SYS_preadv2,  SYS_pwritev2 };

	for (size_t i = 0; i < ARRAY_SIZE(sequential); i++)
		if (number == sequential[i])
			return SEQUENTIAL_CALL;
	/* A 32-bit system splits the offset, each in its own way. */
	for (size_t i = 0; sizeof(long) == sizeof(offset) && i < ARRAY_SIZE(positioned); i++)
		if (number == positioned[i])
			return offset == UINT64_MAX ? SEQUENTIAL_CALL : POSITIONED_CALL;
	return UNKNOWN_CALL;
}

struct place position_find(const struct position *position, pid_t pid, uint64_t done)
{
	uint64_t offset = 0;
	const long number = waiting_call(pid, &offset);
	const enum call_kind kind = classify(number, offset);
	struct place place = { position->next, .sequential = true };

	if (kind == POSITIONED_CALL)
		return (struct place){ .offset = offset + done };
	if (position->appends)
		return place;
	if (kind == UNKNOWN_CALL)
		place.refusal = "its system call may carry an offset, which CUSE drops";
	else if (!position->counter_count)
		place.refusal = "a seek could not be seen here; open the node with O_APPEND";
	else if (count_seeks(position) != position->seeks)
		place.refusal = "it follows an lseek(), which CUSE drops";
	return place;
}
