/* The seccomp filter that sends the trapped calls to the supervisor. */
#include "run/traps.h"
#include <errno.h>
#include <mtd/mtd-abi.h>
#include <seccomp.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#ifndef SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
#define SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV (1UL << 5)
#endif

/* nandwrite seeks before each page, so only a seek that may pass a device's end is trapped. */
static bool add_far_seeks(scmp_filter_ctx filter, int number, uint64_t smallest)
{
	const uint64_t limit = FE_MIN(smallest, LONG_MAX);

	return !seccomp_rule_add(filter, SCMP_ACT_NOTIFY, number, 1, SCMP_A1(SCMP_CMP_GT, limit)) &&
	       !seccomp_rule_add(filter, SCMP_ACT_NOTIFY, number, 1,
				 SCMP_A2(SCMP_CMP_GT, SEEK_END)) &&
	       !seccomp_rule_add(filter, SCMP_ACT_NOTIFY, number, 2, SCMP_A1(SCMP_CMP_NE, 0),
				 SCMP_A2(SCMP_CMP_NE, SEEK_SET));
}

static bool add_ioctl(scmp_filter_ctx filter, int number, uint32_t command)
{
	return !seccomp_rule_add(filter, SCMP_ACT_NOTIFY, number, 1,
				 SCMP_A1(SCMP_CMP_MASKED_EQ, UINT32_MAX, command));
}

static bool add_trap(scmp_filter_ctx filter, const struct trap *trap, uint64_t smallest)
{
	const int number = seccomp_syscall_resolve_name(trap->name);

	if (trap->condition == TRAP_FAR_SEEKS)
		return add_far_seeks(filter, number, smallest);
	if (trap->condition == TRAP_REWINDING_IOCTLS)
		return add_ioctl(filter, number, MTDFILEMODE) &&
		       add_ioctl(filter, number, OTPSELECT);
	return !seccomp_rule_add(filter, SCMP_ACT_NOTIFY, number, 0);
}

static bool add_traps(scmp_filter_ctx filter, bool native_only, uint64_t smallest)
{
	for (const struct trap *trap = traps; trap->name; trap++)
		if (trap->native_only == native_only && !add_trap(filter, trap, smallest))
			return false;
	return true;
}

/* A rule applies to the architectures that the filter has when the rule is added. */
static bool add_rules(scmp_filter_ctx filter, uint64_t smallest)
{
	const uint32_t compatible = trap_architecture(false);

	/* io_uring would open files unseen; programs fall back to system calls without it. */
	return add_traps(filter, true, smallest) &&
	       (!compatible || !seccomp_arch_add(filter, compatible)) &&
	       add_traps(filter, false, smallest) &&
	       !seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(io_uring_setup), 0);
}

int filter_build(uint64_t smallest, struct sock_fprog *program, struct flashemu_error *error)
{
	const size_t room = BPF_MAXINSNS * sizeof(*program->filter);
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);
	int file = memfd_create("filter", MFD_CLOEXEC);
	ssize_t size = -1;

	program->filter = malloc(room);
	if (filter && file >= 0 && program->filter && add_rules(filter, smallest) &&
	    !seccomp_export_bpf(filter, file))
		size = pread(file, program->filter, room, 0);
	close_fd(&file);
	seccomp_release(filter);
	if (size <= 0)
		return fe_fail(error, FLASHEMU_ERR_HOST,
			       "cannot build a seccomp filter; 'run' needs Linux 5.9 or later");
	program->len = (unsigned short)((size_t)size / sizeof(*program->filter));
	return 0;
}

/* libseccomp 2.5 cannot ask for WAIT_KILLABLE_RECV, with which no signal restarts a call. */
static int load(const struct sock_fprog *program)
{
	const unsigned long flags =
		SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
	const long listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
				      flags | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV, program);

	if (listener < 0 && errno == EINVAL)
		return (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, program);
	return (int)listener;
}

int filter_install(const struct sock_fprog *program, struct flashemu_error *error)
{
	int listener = load(program);

	if (listener < 0 && errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
		listener = load(program);
	if (listener >= 0)
		return listener;
	if (errno == EBUSY)
		return fe_fail(error, FLASHEMU_ERR_HOST,
			       "this process is supervised already, as inside another 'flashemu "
			       "run'; put all the chips in one config and use one 'run'");
	return host_fail(error, "cannot install the seccomp filter");
}
