/* Sends a worker its configuration: the structure, and then each of its descriptors. */
#include "gpufs/common/worker_config.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "wire/ring.h"

bool worker_config_send(int socket, const struct worker_config *config)
{
	errno = ENOBUFS;
	if (send(socket, config, sizeof(*config), MSG_NOSIGNAL | MSG_DONTWAIT) != sizeof(*config))
		return false;
	for (uint32_t i = 0; i < CONFIG_FDS; i++)
		if (config->fds[i] >= 0 && !ring_send_fd(socket, i, config->fds[i]))
			return false;
	return true;
}

bool worker_config_receive(int socket, struct worker_config *config)
{
	errno = EPIPE;
	if (recv(socket, config, sizeof(*config), MSG_WAITALL) != sizeof(*config))
		return false;
	for (uint32_t i = 0, slot; i < CONFIG_FDS; i++) {
		if (config->fds[i] < 0)
			continue;
		poll(&(struct pollfd){ socket, POLLIN }, 1, -1);
		config->fds[i] = ring_receive_fd(socket, &slot);
		if (config->fds[i] < 0)
			return false;
	}
	return true;
}
