/*
 * Without CAP_SYS_PTRACE, which Docker leaves out, even root may look only into processes of its
 * own user and group. But root may change its IDs, so a thread that was refused takes on those of
 * the other process for a second try.
 */
#ifndef OS_IDENTITY_H
#define OS_IDENTITY_H

#include "os/host.h"

/* What a thread goes back to. */
struct identity {
	uid_t user;
	gid_t group;
	int death_signal;
};

/*
 * Call after a failure, with its errno. Gives this thread the real and file system IDs of `pid`,
 * and saves its own. False, with nothing changed, if that cannot help. Both calls keep errno.
 */
bool identity_assume(pid_t pid, struct identity *own);
void identity_restore(const struct identity *own);

#endif
