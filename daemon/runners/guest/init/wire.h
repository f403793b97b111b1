/*
 * What flashemu and the guest's init say to each other, over two virtio ports. One port carries a
 * command with its streams and signals, and the other the requests of `flashemu ctl` and the like.
 * Both sides are built from this file and wire.c, and every architecture lays the structs out
 * alike.
 */
#ifndef GUEST_WIRE_H
#define GUEST_WIRE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <termios.h>

#define WIRE_COMMAND_PORT 1
#define WIRE_JOB_PORT	  2

/* The most data that a stream sends at once. With its header it fits one of the port's buffers. */
#define WIRE_CHUNK 32000

/* The command's $FLASHEMU_MOUNT. It is named like the folder of a `run` without FUSE. */
#define WIRE_MOUNT "/run/flashemu-run-guest"

/* Stand-ins for programs: flashemu comes last in $PATH, and systemctl first if the root has one. */
#define WIRE_STAND_INS "/run/flashemu/programs"
#define WIRE_PROGRAMS  (WIRE_STAND_INS "/last")
#define WIRE_SYSTEMCTL WIRE_STAND_INS "/first"

/* A kernel argument: load the flash modules while booting, instead of when chips are first used. */
#define WIRE_EARLY_FLASH "flashemu_flash"

enum wire_type {
	/* To the guest: */
	WIRE_GO_ON,	   /* number: whether to mount the share `scratch`; data: random bytes */
	WIRE_START,	   /* data: a struct wire_start */
	WIRE_UBI,	   /* data: a ubi.ko to use in place of the stock one */
	WIRE_SIGNAL,	   /* number: for the command, or if negative for its process group */
	WIRE_RESIZE,	   /* data: a struct winsize */
	WIRE_INPUT,	   /* data, or none at EOF; the host then waits for WIRE_INPUT_TAKEN */
	WIRE_CLOSE_OUTPUT, /* number: the stream that nobody reads any more */
	WIRE_HALT,	   /* kills every process; number: whether to log blocked tasks */

	/* From the guest: */
	WIRE_READY,	  /* sent when ready for WIRE_GO_ON, and again when ready for commands */
	WIRE_STARTED,	  /* number: the command's PID */
	WIRE_UNSTARTED,	  /* exec() of the command failed */
	WIRE_SIGNALLED,	  /* confirms WIRE_SIGNAL, which shows that the guest is alive */
	WIRE_OUTPUT,	  /* number: the stream; data */
	WIRE_INPUT_TAKEN, /* number: how many of the bytes the command has read */
	WIRE_LOOK,	  /* data: a path in the current folder that the command looks for */
	WIRE_EXITED,	  /* number: the command's status, as wait() gives it */
	WIRE_REBOOTED,	  /* the command has asked for a reboot, a halt or a power-off */
	WIRE_LEFTOVERS,	  /* data: the name of a process that outlasted `patience_ms` */
	WIRE_FINISHED,	  /* number: whether the guest is fit for another command */
	WIRE_FAILED,	  /* data: why */

	/* On the job port, where WIRE_OUTPUT's number is an index into the job's descriptors: */
	WIRE_JOB_FILE,	 /* number: whether the job reads it; if so, WIRE_INPUTs follow */
	WIRE_JOB,	 /* data: a struct link_message for the daemon, or its reply */
	WIRE_SUBCOMMAND, /* data: flashemu's arguments, each with a NUL; in reply, its status */
};

enum wire_flag {
	WIRE_CHIPS = 1,
	WIRE_READ_ONLY = 2, /* the root is read-only, except /etc and the temporary folders */
	WIRE_32_BIT = 4,
	WIRE_MERGED = 8,       /* stderr is the same file as stdout */
	WIRE_WHOLE_LAYER = 16, /* the host wants all changes to the current folder, not only logs */
	WIRE_REUSE = 32,       /* more commands may follow */
};

/* Each is an absolute path, or "" if there is none. */
enum wire_path {
	WIRE_FOLDER,	/* the current folder */
	WIRE_SCRATCH,	/* lies directly in the share `scratch` */
	WIRE_LAYER,	/* the command's layer, from the top of that share; or "" */
	WIRE_TEMPORARY, /* $TMPDIR */
	WIRE_ROOT,	/* the root, if it is in the current folder and so needs protecting */
	WIRE_TAR,	/* likewise, the tar file that the root was unpacked from */
	WIRE_PATHS,
};

struct wire_start {
	int64_t seconds, nanoseconds; /* the host's time */
	uint64_t ignored_signals;     /* bit N for signal N */
	uint32_t flags, umask;
	uint32_t terminals;   /* bit N is set if stream N is a terminal */
	uint32_t patience_ms; /* for what is still running when the command has succeeded */
	uint32_t argument_count, variable_count, parameter_count;
	/* The name of the abstract socket on which subcommands look for WIRE_MOUNT's daemon. */
	char socket[64];
	struct winsize size;
	struct termios modes;
	/* The paths, arguments, environment and the board's kernel parameters, each with its NUL.
	 */
	char strings[];
};

/* Zero it before its first use, and free() `data` after its last. */
struct wire_message {
	struct wire_header {
		uint32_t type;
		int32_t number;
		uint32_t length;
	} header;
	char *data; /* followed by a NUL */
};

/* Both wait until the whole message has passed, and return false if the other end has gone. */
bool wire_send(int fd, enum wire_type type, int number, const void *data, size_t length);
bool wire_receive(int fd, struct wire_message *message);

/* Writes everything, even to a non-blocking descriptor. Returns false with errno set on failure. */
bool wire_write_all(int fd, const void *data, size_t length);

#endif
