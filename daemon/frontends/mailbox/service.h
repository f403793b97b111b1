/*
 * The server's side of the mailboxes. Each assigned mailbox gets a thread of its own, so one
 * client's long operation never keeps another client from the control file.
 */
#ifndef MAILBOX_SERVICE_H
#define MAILBOX_SERVICE_H

#include "devfs/devfs.h"

struct mail_service;

/*
 * Makes the shared memory, and serves it from other threads. `same_pids` says that the clients are
 * in this process's PID namespace; if they are not, every transfer is refused. Returns NULL on
 * failure.
 */
struct mail_service *mail_service_start(struct devfs *devfs, bool same_pids,
					struct flashemu_error *error);

/* The shared memory's descriptor. The service owns it. */
int mail_service_fd(const struct mail_service *service);

/* Waits for the requests in progress, and closes the files that it opened. Accepts NULL. */
void mail_service_stop(struct mail_service *service);

#endif
