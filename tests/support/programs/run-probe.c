/* Makes the calls that no ordinary tool does, for the tests of `run`: run-probe PROBE ARGUMENT...
 */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/openat2.h>
#include <mtd/mtd-user.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/vfs.h>
#include <sys/wait.h>
#include <unistd.h>

#define REQUIRE(condition) require(condition, #condition, __LINE__)
#define FAILS(call, cause) REQUIRE((call) < 0 && errno == (cause))

#define THREADS	     8
#define LARGE_WRITE  (3 << 20)
#define ERASES	     300
#define PAGE	     2048
#define SLOW_WRITES  40
#define SHARED_PAGES 512

static void require(bool holds, const char *text, int line)
{
	if (holds)
		return;
	fprintf(stderr, "run-probe:%d: %s (%s)\n", line, text, strerror(errno));
	exit(1);
}

static int open_device(const char *path, struct mtd_info_user *info)
{
	const int fd = open(path, O_RDWR);

	REQUIRE(fd >= 0 && ioctl(fd, MEMGETINFO, info) == 0);
	return fd;
}

static void require_device(long fd)
{
	struct stat file;

	REQUIRE(fd >= 0 && fstat((int)fd, &file) == 0);
	REQUIRE(S_ISCHR(file.st_mode) && major(file.st_rdev) == 90 && file.st_size == 0);
	close((int)fd);
}

static void *open_often(void *path)
{
	for (int i = 0; i < 20; i++)
		require_device(open(path, O_RDWR));
	return NULL;
}

static void threads(char **arguments)
{
	pthread_t all[THREADS];

	for (int i = 0; i < THREADS; i++)
		REQUIRE(pthread_create(&all[i], NULL, open_often, arguments[0]) == 0);
	for (int i = 0; i < THREADS; i++)
		pthread_join(all[i], NULL);
}

static void opens(char **arguments)
{
	const struct open_how how = { .flags = O_RDONLY };
	const int dev = open("/dev", O_PATH);
	const char *path = arguments[0];
	char text[16];

	require_device(openat(dev, "mtd0", O_RDWR));
	require_device(openat(dev, "../dev/./mtd0", O_PATH));
	require_device(syscall(SYS_openat2, dev, "mtd0", &how, sizeof(how)));
	require_device(creat(path, 0600));
	REQUIRE(fcntl(open(path, O_RDONLY | O_CLOEXEC), F_GETFD) == FD_CLOEXEC);
	REQUIRE(fcntl(open(path, O_RDONLY), F_GETFD) == 0);
	FAILS(open(path, O_RDWR | O_CREAT | O_EXCL, 0600), EEXIST);
	FAILS(open(path, O_RDONLY | O_DIRECTORY), ENOTDIR);
	FAILS(openat(dev, "mtd0/", O_RDONLY), ENOTDIR);
	FAILS(openat(dev, "mtd0ro", O_WRONLY), EACCES);
	FAILS(readlink(path, text, sizeof(text)), EINVAL);
	FAILS(access(path, X_OK), EACCES);
	FAILS(syscall(SYS_openat, dev, 1, O_RDONLY), EFAULT);
	FAILS(syscall(SYS_statx, dev, "mtd0", 0, 0, 1), EFAULT);

	/* A path that ends with its page of memory. */
	const size_t page = (size_t)getpagesize(), size = strlen(path) + 1;
	char *memory =
		mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	REQUIRE(memory != MAP_FAILED && munmap(memory + page, page) == 0);
	require_device(open(memcpy(memory + page - size, path, size), O_RDONLY));
}

static void seeks(char **arguments)
{
	struct mtd_info_user info;
	const int fd = open_device(arguments[0], &info);
	const off_t size = info.size;

	REQUIRE(lseek(fd, 0, SEEK_END) == size && lseek(fd, size, SEEK_SET) == size);
	REQUIRE(lseek(fd, -10, SEEK_END) == size - 10);
	FAILS(lseek(fd, size + 1, SEEK_SET), EINVAL);
	FAILS(lseek(fd, 1, SEEK_END), EINVAL);
	FAILS(lseek(fd, 11, SEEK_CUR), EINVAL);
	FAILS(lseek(fd, 0, SEEK_DATA), EINVAL);
	REQUIRE(lseek(fd, 10, SEEK_CUR) == size);
	FAILS(fsync(fd), EINVAL);
	REQUIRE(ioctl(fd, MTDFILEMODE, MTD_FILE_MODE_RAW) == 0 && lseek(fd, 0, SEEK_CUR) == 0);
}

static void odd_write(char **arguments)
{
	static char data[LARGE_WRITE + 64], back[LARGE_WRITE + 64];
	struct mtd_info_user info;
	const int fd = open_device(arguments[0], &info);

	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = (char)(i % 251);
	REQUIRE(write(fd, data + 29, LARGE_WRITE) == LARGE_WRITE);
	REQUIRE(pread(fd, back + 3, LARGE_WRITE, 0) == LARGE_WRITE);
	REQUIRE(memcmp(data + 29, back + 3, LARGE_WRITE) == 0);
}

/* Takes several messages where the supervisor makes the copies. */
static void pointers(char **arguments)
{
	static char data[65536], back[sizeof(data)];
	struct mtd_info_user info;
	const int fd = open_device(arguments[0], &info);
	struct mtd_write_req program = { .len = sizeof(data), .usr_data = (uintptr_t)data };
	char oob[8];
	struct mtd_oob_buf64 spare = { .length = sizeof(oob), .usr_ptr = (uintptr_t)oob };

	for (size_t i = 0; i < sizeof(data); i++)
		data[i] = (char)(i % 251);
	REQUIRE(ioctl(fd, MEMWRITE, &program) == 0);
	REQUIRE(read(fd, back, sizeof(back)) == sizeof(back) && !memcmp(data, back, sizeof(data)));
	REQUIRE(ioctl(fd, MEMREADOOB64, &spare) == 0 && oob[0] == '\xff');
	spare.usr_ptr = 1;
	FAILS(ioctl(fd, MEMREADOOB64, &spare), EFAULT);
}

static void do_nothing(int number)
{
	(void)number;
}

/* Erases ERASES times under a hail of signals, and must not gain a descriptor. */
static void signals(char **arguments)
{
	const struct sigaction action = { .sa_handler = do_nothing, .sa_flags = SA_RESTART };
	const struct itimerval often = { { 0, 500 }, { 0, 500 } };
	struct mtd_info_user info;
	const int first = open_device(arguments[0], &info);
	const struct erase_info_user block = { 0, info.erasesize };

	close(first);
	REQUIRE(!sigaction(SIGALRM, &action, NULL) && !setitimer(ITIMER_REAL, &often, NULL));
	for (int i = 0; i < ERASES; i++) {
		REQUIRE(open_device(arguments[0], &info) == first);
		REQUIRE(ioctl(first, MEMERASE, &block) == 0);
		close(first);
	}
}

/* The same for writes, while the flash is slow enough that nearly every one meets a signal. */
static void signalled_writes(char **arguments)
{
	const struct sigaction action = { .sa_handler = do_nothing, .sa_flags = SA_RESTART };
	const struct itimerval often = { { 0, 3000 }, { 0, 3000 } };
	static const char page[PAGE];
	struct mtd_info_user info;
	const int fd = open_device(arguments[0], &info);

	REQUIRE(!sigaction(SIGALRM, &action, NULL) && !setitimer(ITIMER_REAL, &often, NULL));
	for (int i = 0; i < SLOW_WRITES; i++)
		REQUIRE(write(fd, page, PAGE) == PAGE);
	REQUIRE(lseek(fd, 0, SEEK_CUR) == (off_t)SLOW_WRITES * PAGE);
}

/* Reads a page, which must be the one of this number. See sharing() for what they hold. */
static void require_next_page(int fd, int number)
{
	int page[PAGE / sizeof(int)];

	REQUIRE(read(fd, page, PAGE) == PAGE && page[0] == number);
}

static atomic_int times_read[SHARED_PAGES];

static void *read_a_share(void *fd)
{
	int page[PAGE / sizeof(int)];

	for (int i = 0; i < SHARED_PAGES / THREADS; i++) {
		REQUIRE(read(*(int *)fd, page, PAGE) == PAGE &&
			(unsigned int)page[0] < SHARED_PAGES);
		times_read[page[0]]++;
	}
	return NULL;
}

static void share_among_threads(int fd)
{
	pthread_t all[THREADS];

	REQUIRE(lseek(fd, 0, SEEK_SET) == 0);
	for (int i = 0; i < THREADS; i++)
		REQUIRE(pthread_create(&all[i], NULL, read_a_share, &fd) == 0);
	for (int i = 0; i < THREADS; i++)
		pthread_join(all[i], NULL);
	for (int i = 0; i < SHARED_PAGES; i++)
		REQUIRE(times_read[i] == 1);
}

static void share_with_child(int fd, int first)
{
	const pid_t child = fork();
	int status;

	if (child == 0) {
		for (int i = 0; i < 10; i++)
			require_next_page(fd, first + i);
		dup2(fd, STDIN_FILENO);
		execlp("dd", "dd", "bs=2048", "count=10", "of=/dev/null", "status=none", NULL);
		_exit(1);
	}
	REQUIRE(waitpid(child, &status, 0) == child && status == 0);
}

/* One position serves every copy of a descriptor, and every way to read. */
static void sharing(char **arguments)
{
	struct mtd_info_user info;
	const int fd = open_device(arguments[0], &info), copy = dup(fd),
		  other = open(arguments[0], O_RDONLY);
	int page[PAGE / sizeof(int)] = { 0 }, second[PAGE / sizeof(int)];

	void *volatile unmapped = NULL;

	for (; page[0] < SHARED_PAGES; page[0]++)
		REQUIRE(write(page[0] % 2 ? fd : copy, page, PAGE) == PAGE);
	/* As in Linux, each part is a write of its own, and NAND refuses 100 bytes. */
	FAILS(writev(fd, (struct iovec[]){ { page, 100 }, { page, PAGE - 100 } }, 2), EINVAL);
	require_next_page(other, 0);
	FAILS(write(other, page, PAGE), EBADF);
	FAILS(read(other, unmapped, PAGE), EFAULT);
	require_next_page(other, 1);

	REQUIRE(lseek(copy, PAGE, SEEK_SET) == PAGE && close(copy) == 0);
	require_next_page(fd, 1);
	REQUIRE(syscall(SYS_read, fd, page, PAGE) == PAGE && page[0] == 2);
	REQUIRE(readv(fd, (struct iovec[]){ { page, PAGE }, { second, PAGE } }, 2) == 2L * PAGE);
	REQUIRE(page[0] == 3 && second[0] == 4);
	REQUIRE(pread(fd, page, PAGE, 9L * PAGE) == PAGE && page[0] == 9);
	REQUIRE(preadv(fd, &(struct iovec){ page, PAGE }, 1, 8L * PAGE) == PAGE && page[0] == 8);
	share_with_child(fd, 5);
	require_next_page(fd, 25);
	share_among_threads(fd);

	/* A number that is used again stands for its new file. */
	REQUIRE(dup2(open("/dev/zero", O_RDONLY), fd) == fd);
	require_next_page(fd, 0);
}

/* More than have a fast path at once, and more over time than a process may have open. */
static void many_files(char **arguments)
{
	int fds[100];
	char byte;

	for (int round = 0; round < 3; round++) {
		for (int i = 0; i < 100; i++)
			REQUIRE((fds[i] = open(arguments[0], O_RDONLY)) >= 0 &&
				lseek(fds[i], i, SEEK_SET) == i);
		for (int i = 0; i < 100; i++)
			REQUIRE(read(fds[i], &byte, 1) == 1 &&
				lseek(fds[i], 0, SEEK_CUR) == i + 1 && close(fds[i]) == 0);
	}
}

static void as_a_device(char **arguments)
{
	const int fd = open(arguments[0], O_RDONLY), watches = inotify_init();
	const int watch = inotify_add_watch(watches, arguments[0], IN_ALL_EVENTS);
	struct statfs system;

	REQUIRE(watch >= 0 && inotify_rm_watch(watches, watch) == 0);
	REQUIRE(statfs(arguments[0], &system) == 0);
	REQUIRE(mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE, fd, 0) == MAP_FAILED && errno == ENODEV);
	REQUIRE(mmap(NULL, PAGE, PROT_READ, MAP_SHARED, fd, 0) == MAP_FAILED && errno == ENODEV);
	FAILS(sendfile(open("/dev/null", O_WRONLY), fd, NULL, PAGE), EINVAL);
	REQUIRE((fcntl(fd, F_GETFL) & O_ACCMODE) == O_RDONLY);
	REQUIRE(poll(&(struct pollfd){ fd, POLLIN, 0 }, 1, 0) == 1);
}

/* Whatever signal a pipe is set to send, it is not the device that had its number before. */
static void own_signals(char **arguments)
{
	const int fd = open(arguments[0], O_RDONLY);
	int ends[2];
	char byte;

	for (int i = 0; i < 10; i++)
		REQUIRE(read(fd, &byte, 1) == 1);
	REQUIRE(dup(fd) >= 0 && pipe(ends) == 0 && dup2(ends[0], fd) == fd);
	for (int number = 0; number <= SIGRTMAX; number++) {
		REQUIRE(fcntl(fd, F_SETSIG, number) == 0 && write(ends[1], "p", 1) == 1);
		REQUIRE(read(fd, &byte, 1) == 1 && byte == 'p');
	}
}

static volatile sig_atomic_t signals_seen;

static void count_signal(int number)
{
	(void)number;
	signals_seen++;
}

static bool is_interrupted(long result)
{
	REQUIRE(result >= 0 || errno == EINTR);
	return result < 0;
}

static int count_entries(void)
{
	DIR *folder = opendir(".");
	int count = 0;

	if (!folder)
		return -1;
	while (readdir(folder))
		count++;
	closedir(folder);
	return count;
}

/* Prints how many calls on a file fail under 300 signals whose handler lacks SA_RESTART. */
static void interruptions(char **arguments)
{
	const struct sigaction action = { .sa_handler = count_signal };
	const struct itimerval often = { { 0, 1000 }, { 0, 1000 } };
	struct stat file;
	int failed = 0;
	char byte, folder[4096];

	REQUIRE(mkfifo("fifo", 0600) == 0);

	const int entries = count_entries();

	REQUIRE(!sigaction(SIGALRM, &action, NULL) && !setitimer(ITIMER_REAL, &often, NULL));
	while (signals_seen < 300) {
		const int fd = open(arguments[0], O_RDONLY);

		failed += is_interrupted(fd) || is_interrupted(stat(arguments[0], &file)) ||
			  is_interrupted(read(fd, &byte, 1)) ||
			  is_interrupted(readv(fd, &(struct iovec){ &byte, 1 }, 1)) ||
			  is_interrupted(preadv(fd, &(struct iovec){ &byte, 1 }, 1, 0));
		failed += count_entries() != entries || !getcwd(folder, sizeof(folder));
		close(fd);
	}
	/* A call that waits must still be interrupted. */
	FAILS(open("fifo", O_RDONLY), EINTR);
	REQUIRE(!setitimer(ITIMER_REAL, &(struct itimerval){ 0 }, NULL) && !unlink("fifo"));
	printf("%d\n", failed);
}

/* Writes eight sectors, each with a writev() of two parts. */
static void sectors(char **arguments)
{
	static char half[256];
	const int fd = open(arguments[0], O_WRONLY);

	for (int i = 0; i < 8; i++)
		REQUIRE(writev(fd, (struct iovec[]){ { half, 256 }, { half, 256 } }, 2) == 512);
}

/* A read cannot change memory that is read-only. */
static void read_only_buffer(char **arguments)
{
	char *page = mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

	REQUIRE(page != MAP_FAILED);
	FAILS(readv(open(arguments[0], O_RDONLY), &(struct iovec){ page, PAGE }, 1), EFAULT);
	REQUIRE(page[0] == 0);
}

/* Unlike mv, these do not fall back to copying. */
static void plain_rename(char **arguments)
{
	REQUIRE(!rename(arguments[0], arguments[1]));
}

static void exchange(char **arguments)
{
	REQUIRE(!renameat2(AT_FDCWD, arguments[0], AT_FDCWD, arguments[1], RENAME_EXCHANGE));
}

int main(int argc, char **argv)
{
	static const struct {
		const char *name;
		void (*run)(char **arguments);
	} probes[] = {
		{ "threads", threads },
		{ "opens", opens },
		{ "seeks", seeks },
		{ "odd-write", odd_write },
		{ "pointers", pointers },
		{ "signals", signals },
		{ "signalled-writes", signalled_writes },
		{ "sharing", sharing },
		{ "many-files", many_files },
		{ "as-a-device", as_a_device },
		{ "own-signals", own_signals },
		{ "interruptions", interruptions },
		{ "sectors", sectors },
		{ "read-only-buffer", read_only_buffer },
		{ "rename", plain_rename },
		{ "exchange", exchange },
	};

	for (size_t i = 0; argc > 2 && i < sizeof(probes) / sizeof(probes[0]); i++) {
		if (strcmp(argv[1], probes[i].name) == 0) {
			probes[i].run(argv + 2);
			return 0;
		}
	}
	fputs("usage: run-probe PROBE ARGUMENT...\n", stderr);
	return 2;
}
