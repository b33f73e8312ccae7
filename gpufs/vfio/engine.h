/* The worker's side of the vfio engine. */
#pragma once

#include "gpufs/common/application.h"
#include "gpufs/common/engine.h"
#include "util/fault.h"

/*
 * Takes over a socket from vfio_server_connect, even on failure, which is NULL. The engine opens no
 * file and starts no thread. Its `share` is always set, and `mirror` unless the user is an owner.
 *
 * An owner's memory is a BAR. The kernel cannot pin that, so it fails with EFAULT as the buffer of
 * a FUSE reply, and as a futex.
 */
struct engine *vfio_engine_open(int connection, const struct application *application,
				struct fault *fault);
