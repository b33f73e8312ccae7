/* What a worker is to be. This is the first that it hears, so it can be started before the need. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "wire/wire.h"

enum orders_fd {
	ORDERS_LOG, /* where it prints */
	ORDERS_METER, /* a probe has none */
	ORDERS_VFIO, /* the connection to the daemon's device; the host engine has none */
	ORDERS_FDS,
};

struct orders {
	int fds[ORDERS_FDS]; /* -1 for none */
	uid_t uid;
	gid_t gid;
	unsigned guards, device;
	/* Each is empty for none. */
	char source[PATH_MAX]; /* a driver's manifest, or a PCI address */
	char caches[PATH_MAX];
	char directory[PATH_MAX];
	char sharing[16];
};

/* Never waits. The descriptors stay the caller's. False, with errno, if not all was sent. */
bool orders_send(int socket, const struct orders *orders);
/* Waits for them. False, with errno, if they do not come; EPIPE if the daemon has hung up. */
bool orders_receive(int socket, struct orders *orders);
