/*
 * The guest's init: a static program that `flashemu guest prepare` builds for the guest.
 *
 * A process that waits for the flash may hang or lose power, and the host must still get the
 * command's output. So each command runs below three processes:
 *
 *   init     (main.c, streams.c)   talks to the host, and never touches the flash
 *   session  (session.c, flash.c)  registers the chips before, and detaches them afterwards
 *   leader   (leader.c, root.c)    is process 1 of new namespaces, whose end undoes all mounts
 */
#ifndef GUEST_INIT_H
#define GUEST_INIT_H

#include "runners/guest/init/wire.h"
#include <poll.h>
#include <signal.h>
#include <sys/types.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))

struct command {
	const struct wire_start *start;
	const char *paths[WIRE_PATHS];
	char **argv, **environment, **parameters;
	int streams[3];
};

/* ---- system.c ---- */

/* Where this process sends its messages: in init the port to the host, otherwise a pipe to init. */
extern int upstream;

/* Reports "the guest cannot ..." and errno's text to the host, and never returns. */
_Noreturn void die(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Returns `result`, or calls die() with `what` if it is negative. */
int must(int result, const char *what);

#define SETTING_SIZE 32

/* Reads the start of a file in /proc or /sys, and pads it with NULs. */
void read_setting(const char *path, char value[SETTING_SIZE]);
void write_setting(const char *path, const char *value);
/* Returns the file's content and a NUL, which the caller frees, or NULL if it cannot be opened. */
char *read_file(const char *path, size_t *size);

/* As `mkdir -p`, and also makes what a dangling link points to. It never writes to the flash. */
void make_folders(const char *path);
void mount_new(const char *type, const char *folder, const char *options);

/* ---- modules.c ---- */

/* Loads a module and its dependencies. Returns false if the guest has no such module. */
bool module_load(const char *name);
/* Loads the modules that match an alias or a name, as modprobe does for the kernel. */
bool module_load_alias(const char *alias);
/* Loads the modules of --module, in their order. */
void module_load_users(void);

/* ---- restore.c: keeps one command from affecting the next ---- */

/* In init, once. */
void restore_set_up(void);
/* In the session, before and after it registers the chips: these note the state to return to. */
void restore_note_devices(void);
void restore_note_state(void);
/* In the leader, once it has mounted its /proc. */
void restore_watch_proc(void);
/* Undoes what can be undone. Returns false if the guest still differs, and must be replaced. */
bool restore_state(void);

/* ---- board.c: the board's kernel parameters ---- */

/* The value of the last parameter that starts with `name`, such as "root=", or NULL. */
const char *board_parameter(const struct command *command, const char *name);
/* Obeys ubi.*, and mounts any root= on `folder`. Says why on the command's stderr if that fails. */
bool board_boot(const struct command *command, const char *folder);

/* ---- reboot.c: the ways of asking an init for a reboot ---- */

/* In the leader: makes each of them raise a signal, and adds those to `signals`. */
void reboot_listen(sigset_t *signals);
/* In the command's process: if the root has systemctl, puts its stand-in first in $PATH. */
void reboot_intercept_systemctl(void);
int systemctl_main(char **argv);

/* ---- streams.c ---- */

/* Makes the command's stdin, stdout and stderr. init keeps their other ends. */
void streams_open(struct command *command);
/* streams_watch() fills in the events for poll(), and streams_serve() handles its results. */
void streams_watch(struct pollfd events[3], bool may_send);
void streams_serve(const struct pollfd events[3]);
/* Handles WIRE_INPUT, WIRE_RESIZE and WIRE_CLOSE_OUTPUT, and ignores other messages. */
void streams_obey(const struct wire_message *message);
/* Sends the remaining output, and closes the streams. */
void streams_close(void);
/* Only closes them. */
void streams_close_ends(void);

/* ---- The processes ---- */

/* Runs one command. Exits with 0 if the guest is back in the state that it had before. */
_Noreturn void session_main(const struct command *command);
_Noreturn void leader_main(const struct command *command);

/* ---- flash.c ---- */

void flash_load_modules(void);
/* Replaces UBI with the module in a WIRE_UBI. */
void flash_replace_ubi(const struct wire_message *message);
void flash_register(void);
/* Drops the answers that the host has given in advance, which a subcommand could make wrong. */
void flash_end_script(void);
/* See HOST_WATCH. */
void flash_watch_caller(void);
/* Detaches everything that uses the chips, and removes them. */
void flash_remove(void);

/* ---- root.c ---- */

void root_mount_modules(void);
void root_unmount_modules(void);
void root_mount_shares(bool scratch);
/* The current folder, if a root on the flash has no place for its own path. */
#define SPARE_FOLDER "/run/flashemu/folder"

/* Where root_enter() expects a root= to be mounted. */
#define NEW_ROOT "/new"

/* Makes the command's file system, and enters its folder. */
void root_enter(const struct command *command);

/* ---- layer.c: for the session. All do nothing for a command that has no layer. ---- */

/* The tmpfs that takes the changes to the current folder. */
#define LAYER_MEMORY "/layer"

void layer_begin(const struct command *command);
void layer_end(const struct command *command);

/* For the watcher, with paths from the current folder. The first: has the command changed it? */
bool layer_has(const char *path);
void layer_mark_log(const struct command *command, const char *path);

/* ---- watcher.c. All do nothing for a command that has no layer. ---- */

/* In the session, before and after it starts the leader, whose pidfd the second takes. */
void watcher_prepare(const struct command *command);
/* Returns a child that ends after the leader, or 0. */
pid_t watcher_start(const struct command *command, int leader);
/* In the leader: the watcher follows this process and all that it starts. */
void watcher_follow(void);

/* ---- jobs.c ---- */

/* Under this name, init stands in for flashemu. It is also the name of the stand-in's socket. */
#define STAND_IN_NAME "flashemu"

int jobs_listen(const char *name);
/* Accepts one subcommand, and passes its request to the host as a message of that type. */
void jobs_serve(int listener, int port, enum wire_type type);
/* Has the host run flashemu with these arguments, and returns the exit status. */
int stand_in_main(char **arguments);

/* ---- main.c ---- */

int open_port(int number);

#endif
