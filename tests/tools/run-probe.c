/* Makes the calls that no ordinary tool does, for the tests of `run`: run-probe PROBE ARGUMENT...
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/filter.h>
#include <linux/openat2.h>
#include <linux/seccomp.h>
#include <mtd/mtd-user.h>
#include <pthread.h>
#include <signal.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/sysmacros.h>
#include <sys/time.h>
#include <unistd.h>

#define REQUIRE(condition) require(condition, #condition, __LINE__)
#define FAILS(call, cause) REQUIRE((call) < 0 && errno == (cause))

#define THREADS	    8
#define LARGE_WRITE (3 << 20)
#define ERASES	    300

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

/* Runs a command that may not touch another process's memory, as Yama has it for a daemon. */
static void without_ptrace(char **arguments)
{
	struct sock_filter steps[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_readv, 1, 0),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_process_vm_writev, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	const struct sock_fprog program = { sizeof(steps) / sizeof(steps[0]), steps };

	REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program) == 0);
	REQUIRE(execvp(arguments[0], arguments) == 0);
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
		{ "without-ptrace", without_ptrace },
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
