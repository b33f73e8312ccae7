/*
 * FUSE passthrough: a mapping of one of our files is a mapping of a backing file, so it never waits
 * for the daemon. It takes Linux 6.9 and CAP_SYS_ADMIN.
 */
#pragma once

#include "gpufs/process/libfuse.h"
#include "util/fault.h"

/* After the mount, and before its first request. */
bool passthrough_start(struct fuse_session *session, struct fault *fault);
/* Before the session closes its descriptor. */
void passthrough_stop(void);
/* Known once the mount answers. */
bool passthrough_is_on(void);

/* Gives a positive id for the backing file, or -1 with errno. The descriptor may then be closed. */
int passthrough_add(int fd);
/* Mappings that were made of it stay. */
void passthrough_remove(int id);
/* As fuse_reply_open. With `direct_io`, reads and writes still come to the daemon. */
int passthrough_reply_open(fuse_req_t req, const struct fuse_file_info *info, int id);
