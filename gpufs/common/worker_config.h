/* A worker's first message: its user, device and sandbox. A spare is started without one. */
#pragma once

#include <limits.h>
#include <sys/types.h>

#include "gpufs/common/report.h"
#include "wire/wire.h"

enum config_fd {
	CONFIG_FD_LOG, /* where it prints */
	CONFIG_FD_STATS, /* a probe has none */
	CONFIG_FD_VFIO, /* the connection to the daemon's device; the host engine has none */
	CONFIG_FDS,
};

struct worker_config {
	int fds[CONFIG_FDS]; /* -1 for none */
	uid_t uid;
	gid_t gid;
	unsigned layers;
	/* For a probe. It passes over the devices that an earlier one has tried. */
	bool run_trial;
	unsigned first_device;
	uint32_t shared_types; /* the memory types that `sharing` is for, as the probe found */
	/* Each is empty for none. */
	char source[PATH_MAX]; /* a driver's manifest, or a PCI address */
	char key[DEVICE_KEY_BYTES];
	char caches[PATH_MAX];
	char directory[PATH_MAX];
	char sharing[16];
};

/* Never waits. The descriptors stay the caller's. False, with errno, if not all was sent. */
bool worker_config_send(int socket, const struct worker_config *config);
/* Waits for them. False, with errno, if they do not come; EPIPE if the daemon has hung up. */
bool worker_config_receive(int socket, struct worker_config *config);
