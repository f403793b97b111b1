#include "os/identity.h"
#include "os/process.h"
#include <sys/fsuid.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

/* Where Linux has both, the calls with the plain names take 16-bit IDs. */
#ifdef SYS_setresuid32
#define SET_USERS  SYS_setresuid32
#define SET_GROUPS SYS_setresgid32
#else
#define SET_USERS  SYS_setresuid
#define SET_GROUPS SYS_setresgid
#endif

/* libc's own functions would change every thread. The effective IDs stay, and so do our rights. */
static bool set_real_ids(uid_t user, gid_t group)
{
	return syscall(SET_GROUPS, group, -1, -1) == 0 && syscall(SET_USERS, user, -1, -1) == 0;
}

static bool assume(pid_t pid, struct identity *own)
{
	const uid_t user = (uid_t)process_status(pid, "\nUid:");
	const gid_t group = (gid_t)process_status(pid, "\nGid:");

	*own = (struct identity){ .user = getuid(), .group = getgid() };
	if (user == own->user && group == own->group)
		return false;
	prctl(PR_GET_PDEATHSIG, &own->death_signal);
	if (!set_real_ids(user, group)) {
		identity_restore(own);
		return false;
	}
	setfsgid(group);
	setfsuid(user);
	return true;
}

bool identity_assume(pid_t pid, struct identity *own)
{
	const int failure = errno;
	const bool assumed =
		(failure == EACCES || failure == EPERM) && geteuid() == 0 && assume(pid, own);

	errno = failure;
	return assumed;
}

void identity_restore(const struct identity *own)
{
	const int saved = errno;

	setfsuid(geteuid());
	setfsgid(getegid());
	set_real_ids(own->user, own->group);
	/* Linux clears these two whenever the file system IDs change. */
	prctl(PR_SET_DUMPABLE, 1);
	prctl(PR_SET_PDEATHSIG, own->death_signal);
	errno = saved;
}
