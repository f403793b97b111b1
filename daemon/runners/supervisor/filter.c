/*
 * The seccomp filter that sends the trapped calls to the supervisor. libseccomp supplies only the
 * calls' numbers. Its filter compiler takes longer than mounting does, and version 2.5 cannot ask
 * for WAIT_KILLABLE_RECV, which keeps a signal from restarting a call that is being answered.
 */
#include "runners/preload/contract.h"
#include "runners/supervisor/traps.h"
#include <endian.h>
#include <linux/blkpg.h>
#include <linux/dm-ioctl.h>
#include <linux/net.h>
#include <linux/spi/spidev.h>
#include <mtd/mtd-abi.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#ifndef SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
#define SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV (1UL << 5)
#endif

/* Where the halves of an argument are, counting arguments from 0. */
#define HALF(n, second) (offsetof(struct seccomp_data, args[n]) + (second) * sizeof(uint32_t))
#define LOW(n)		HALF(n, BYTE_ORDER == BIG_ENDIAN)
#define HIGH(n)		HALF(n, BYTE_ORDER != BIG_ENDIAN)

/* IF() skips `yes` steps if its test is true, and `no` steps if not. */
#define LOAD(offset)		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offset)
#define IF(test, than, yes, no) BPF_JUMP(BPF_JMP | (test) | BPF_K, than, yes, no)
#define RETURN(action)		BPF_STMT(BPF_RET | BPF_K, action)
#define JUMP(distance)		BPF_STMT(BPF_JMP | BPF_JA, distance)
/* A jump whose distance add_ending() fills in. */
#define NOTIFY JUMP(0)
#define ALLOW  RETURN(SECCOMP_RET_ALLOW)
#define REFUSE RETURN(SECCOMP_RET_ERRNO | ENOSYS)

/* The mask has the top bit, so that -1, with which a tracer skips a call, is not seen as x32. */
#define X32_BIT	 0x40000000
#define X32_MASK 0xc0000000

static void add(struct filter *filter, struct sock_filter step)
{
	if (filter->length < ARRAY_SIZE(filter->steps))
		filter->steps[filter->length] = step;
	filter->length++;
}

/* Adds steps, which must all end in a return, for the system call of this number. */
static void add_case(struct filter *filter, int number, const struct sock_filter *steps,
		     size_t count)
{
	if (number < 0)
		return;
	add(filter, (struct sock_filter)IF(BPF_JEQ, (uint32_t)number, 0, (uint8_t)count));
	for (size_t i = 0; i < count; i++)
		add(filter, steps[i]);
}

/* nandwrite seeks before each page, so only a seek that may pass a device's end is trapped. */
static void add_far_seeks(struct filter *filter, int number, uint64_t smallest)
{
	const uint32_t high = (uint32_t)(smallest >> 32), low = (uint32_t)smallest;
	const struct sock_filter steps[] = {
		LOAD(LOW(2)),
		IF(BPF_JGT, SEEK_END, 10, 0),
		IF(BPF_JEQ, SEEK_SET, 4, 0),
		/* A relative seek by 0 is safe. */
		LOAD(HIGH(1)),
		IF(BPF_JEQ, 0, 0, 7),
		LOAD(LOW(1)),
		IF(BPF_JEQ, 0, 6, 5),
		/* So is an absolute one up to `smallest`. */
		LOAD(HIGH(1)),
		IF(BPF_JGT, high, 3, 0),
		IF(BPF_JEQ, high, 0, 3),
		LOAD(LOW(1)),
		IF(BPF_JGT, low, 0, 1),
		NOTIFY,
		ALLOW,
	};

	add_case(filter, number, steps, ARRAY_SIZE(steps));
}

#define ADD_CASE(filter, number, steps) add_case(filter, number, steps, ARRAY_SIZE(steps))

static void add_trap(struct filter *filter, const struct trap *trap, int number,
		     const struct filter_plan *plan)
{
	static const struct sock_filter always[] = { NOTIFY };
	/* The dynamic loader marks its many maps with MAP_DENYWRITE. */
	static const struct sock_filter file_maps[] = {
		LOAD(LOW(3)),
		IF(BPF_JSET, MAP_ANONYMOUS | MAP_DENYWRITE, 1, 0),
		NOTIFY,
		ALLOW,
	};
	static const struct sock_filter long_transfers[] = {
		LOAD(LOW(2)),
		IF(BPF_JGE, MAX_TRANSFER, 0, 1),
		NOTIFY,
		ALLOW,
	};
	static const struct sock_filter some_ioctls[] = {
		LOAD(LOW(1)),
		IF(BPF_JEQ, BLKPG, 6, 0),
		IF(BPF_JEQ, MTDFILEMODE, 5, 0),
		IF(BPF_JEQ, OTPSELECT, 4, 0),
		IF(BPF_JEQ, IOCTL_FREEZE, 3, 0),
		IF(BPF_JEQ, IOCTL_THAW, 2, 0),
		BPF_STMT(BPF_ALU | BPF_AND | BPF_K, _IOC_TYPEMASK << _IOC_TYPESHIFT),
		IF(BPF_JEQ, DM_IOCTL << _IOC_TYPESHIFT, 0, 1),
		NOTIFY,
		ALLOW,
	};
	static const struct sock_filter device_ioctls[] = {
		LOAD(LOW(1)),
		IF(BPF_JEQ, IOCTL_FREEZE, 6, 0),
		IF(BPF_JEQ, IOCTL_THAW, 5, 0),
		BPF_STMT(BPF_ALU | BPF_AND | BPF_K, _IOC_TYPEMASK << _IOC_TYPESHIFT),
		IF(BPF_JEQ, DM_IOCTL << _IOC_TYPESHIFT, 3, 0),
		IF(BPF_JEQ, _IOC_TYPE(MEMGETINFO) << _IOC_TYPESHIFT, 2, 0),
		IF(BPF_JEQ, _IOC_TYPE(BLKPG) << _IOC_TYPESHIFT, 1, 0),
		IF(BPF_JEQ, SPI_IOC_MAGIC << _IOC_TYPESHIFT, 0, 1),
		NOTIFY,
		ALLOW,
	};
	static const struct sock_filter signals[] = {
		LOAD(LOW(1)),
		IF(BPF_JEQ, 0, 1, 0),
		NOTIFY,
		ALLOW,
	};
	static const struct sock_filter connects[] = {
		LOAD(LOW(0)),
		IF(BPF_JEQ, SYS_CONNECT, 0, 1),
		NOTIFY,
		ALLOW,
	};
	static const struct sock_filter signals_to_init[] = {
		LOAD(LOW(0)),
		IF(BPF_JEQ, 1, 0, 1),
		NOTIFY,
		ALLOW,
	};
	const enum trap_condition condition = trap->condition;

	if (!plan->layered &&
	    (condition == TRAP_LAYERED || (condition == TRAP_CHANGES && !plan->real_nodes)))
		return;
	if (condition == TRAP_SIGNALS)
		ADD_CASE(filter, number, signals);
	else if (condition == TRAP_CONNECTS)
		ADD_CASE(filter, number, connects);
	else if (condition == TRAP_SIGNALS_TO_INIT)
		ADD_CASE(filter, number, signals_to_init);
	else if (condition == TRAP_FILE_MAPS)
		ADD_CASE(filter, number, file_maps);
	else if (condition == TRAP_SOME_IOCTLS && !plan->mounted)
		ADD_CASE(filter, number, device_ioctls);
	else if (condition == TRAP_ALWAYS || condition == TRAP_CHANGES ||
		 condition == TRAP_LAYERED || !plan->mounted)
		ADD_CASE(filter, number, always);
	else if (condition == TRAP_SOME_IOCTLS)
		ADD_CASE(filter, number, some_ioctls);
	else if (condition == TRAP_LONG_TRANSFERS)
		ADD_CASE(filter, number, long_transfers);
	else if (condition == TRAP_FAR_SEEKS)
		add_far_seeks(filter, number, plan->smallest);
}

static void add_architecture(struct filter *filter, bool native, const struct filter_plan *plan)
{
	static const struct sock_filter refuse[] = { REFUSE };
	const uint32_t architecture = trap_architecture(native);

	add(filter, (struct sock_filter)IF(BPF_JEQ, architecture, 1, 0));

	const uint16_t skip = filter->length;

	add(filter, (struct sock_filter)JUMP(0));
	add(filter, (struct sock_filter)LOAD(offsetof(struct seccomp_data, nr)));
	for (const struct trap *trap = traps; trap->name; trap++)
		add_trap(filter, trap, trap_number(trap, native), plan);
	/* io_uring could open files without a trap. Without it, programs use system calls. */
	ADD_CASE(filter, seccomp_syscall_resolve_name_arch(architecture, "io_uring_setup"), refuse);
	/* Refuse x32 calls too. Their numbers have an extra bit set, so no trap would match. */
	if (architecture == SCMP_ARCH_X86_64) {
		add(filter, (struct sock_filter)BPF_STMT(BPF_ALU | BPF_AND | BPF_K, X32_MASK));
		ADD_CASE(filter, X32_BIT, refuse);
	}
	add(filter, (struct sock_filter)ALLOW);
	filter->steps[skip].k = filter->length - skip - 1u;
}

/*
 * Every NOTIFY jumps here. A call goes to the supervisor unless its sixth argument is the BYPASS()
 * value (see preload/contract.h).
 */
static void add_ending(struct filter *filter)
{
	static const struct sock_filter steps[] = {
		LOAD(HIGH(5)),
		IF(BPF_JEQ, BYPASS_HIGH, 0, 6),
		LOAD(LOW(0)),
		BPF_STMT(BPF_MISC | BPF_TAX, 0),
		LOAD(LOW(5)),
		BPF_STMT(BPF_ALU | BPF_XOR | BPF_X, 0),
		IF(BPF_JEQ, BYPASS_LOW, 0, 1),
		ALLOW,
		RETURN(SECCOMP_RET_USER_NOTIF),
	};

	for (uint32_t i = 0; i < FE_MIN(filter->length, ARRAY_SIZE(filter->steps)); i++)
		if (filter->steps[i].code == (BPF_JMP | BPF_JA) && !filter->steps[i].k)
			filter->steps[i].k = filter->length - i - 1;
	for (size_t i = 0; i < ARRAY_SIZE(steps); i++)
		add(filter, steps[i]);
}

void filter_build(struct filter *filter, const struct filter_plan *plan)
{
	filter->length = 0;
	add(filter, (struct sock_filter)LOAD(offsetof(struct seccomp_data, arch)));
	add_architecture(filter, true, plan);
	if (trap_architecture(false))
		add_architecture(filter, false, plan);
	add(filter, (struct sock_filter)REFUSE);
	add_ending(filter);
}

static int load(const struct filter *filter)
{
	const struct sock_fprog program = { filter->length, (struct sock_filter *)filter->steps };
	const unsigned long flags =
		SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW;
	const long listener = syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER,
				      flags | SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV, &program);

	if (listener < 0 && errno == EINVAL)
		return (int)syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program);
	return (int)listener;
}

int filter_install(const struct filter *filter)
{
	const int listener = load(filter);

	if (listener < 0 && errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
		return load(filter);
	return listener;
}
