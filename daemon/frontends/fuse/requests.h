/* The handlers of FUSE's requests. Each calls devfs, which is the FUSE session's user data. */
#ifndef FUSE_REQUESTS_H
#define FUSE_REQUESTS_H

#define FUSE_USE_VERSION 35

#include "devfs/devfs.h"
#include <fuse_lowlevel.h>

extern const struct fuse_lowlevel_ops request_ops;

/* In folders.c: */
void request_lookup(fuse_req_t request, fuse_ino_t parent, const char *name);
void request_getattr(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *handle);
void request_readlink(fuse_req_t request, fuse_ino_t inode);
void request_opendir(fuse_req_t request, fuse_ino_t inode, struct fuse_file_info *handle);
void request_readdir(fuse_req_t request, fuse_ino_t inode, size_t size, off_t offset,
		     struct fuse_file_info *handle);

#endif
