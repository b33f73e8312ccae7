/*
 * The daemon's side of the vfio engine. A server owns one GPU, and serves each connection on a
 * thread of its own, which blocks all signals. One thread makes the calls here.
 */
#pragma once

#include "gpufs/vfio/support.h"

struct vfio_server;

/* Takes a GPU from vfio_find. NULL on failure. A child of fork cannot use the server. */
struct vfio_server *vfio_server_open(const struct pci_gpu *gpu, struct fault *fault);
/* Ends every connection, and waits until the device has let go of their memory. */
void vfio_server_close(struct vfio_server *server);

/*
 * Returns, without waiting, a socket for vfio_engine_open that the caller owns; or -1. It stands
 * for one Venus context, which ends when the last copy of it is closed.
 *
 * With `owner`, whoever holds it gets the VFIO descriptor, and with that every context's memory:
 * it is for root and the daemon's own user. All others get copies, and are not trusted.
 */
int vfio_server_connect(struct vfio_server *server, bool owner, struct fault *fault);
