/*
 * Turns SIGINT, SIGTERM and SIGHUP into a descriptor that every process of a sweep can poll. Only
 * the parent catches the signals, and it then writes a byte to a pipe that nobody reads. If the
 * parent dies, the pipe hangs up.
 */
#ifndef SWEEP_INTERRUPT_H
#define SWEEP_INTERRUPT_H

#include "os/host.h"

int interrupt_catch(struct flashemu_error *error);

/* Call in a worker. It ignores the signals, and takes the parent's death as an interrupt too. */
void interrupt_follow_parent(void);

/* This descriptor is readable or hung up from the first interrupt on. */
int interrupt_fd(void);
bool interrupted(void);

/* Call in the parent. It stops the workers as a signal would. */
void interrupt_workers(void);

/* If a signal was caught, ends this process with it, so that a calling shell loop ends too. */
void interrupt_pass_on(void);

#endif
