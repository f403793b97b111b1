/*
 * The supervisor is a process between `run` and its command. It is not a thread of the daemon,
 * since a process that is killed while it waits for its own FUSE server can never end. It is the
 * ancestor and subreaper of every process that the command starts, so it may read their memory, and
 * can find them all to kill them.
 */
#ifndef SUPERVISOR_SUPERVISOR_H
#define SUPERVISOR_SUPERVISOR_H

#include "os/link.h"
#include "runners/runner.h"
#include <signal.h>

struct supervisor_setup {
	const struct run_request *request;
	const char *folder;
	bool temporary;	   /* the supervisor removes the folder if `run` dies */
	bool fast;	   /* programs get the fast path */
	uint64_t smallest; /* the size of the smallest device */
	int control;	   /* to `run` */
	int service;	   /* to the mount's daemon, which may be the same process */
	sigset_t mask;	   /* the command's signal mask */
};

/* The `number` of a LINK_START message. */
enum supervisor_mode {
	SUPERVISOR_MOUNTED = 1,
};

/* Call in a new process. Starts the command on LINK_START, and ends with LINK_FINISHED. */
_Noreturn void supervisor_main(const struct supervisor_setup *setup);

struct command_process {
	pid_t pid;
	int listener;
	bool unstarted; /* the exec failed; the process exits with a status that says why */
};

/* In command.c. `message` is the LINK_START, and is overwritten. */
int command_start(const struct supervisor_setup *setup, struct link_message *message,
		  struct command_process *command, struct flashemu_error *error);

#endif
