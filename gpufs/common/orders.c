/* Passes a worker its orders: the structure, and then each of its descriptors. */
#include "gpufs/common/orders.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

#include "wire/ring.h"

bool orders_send(int socket, const struct orders *orders)
{
	errno = ENOBUFS;
	if (send(socket, orders, sizeof(*orders), MSG_NOSIGNAL | MSG_DONTWAIT) != sizeof(*orders))
		return false;
	for (uint32_t i = 0; i < ORDERS_FDS; i++)
		if (orders->fds[i] >= 0 && !ring_send_fd(socket, i, orders->fds[i]))
			return false;
	return true;
}

bool orders_receive(int socket, struct orders *orders)
{
	errno = EPIPE;
	if (recv(socket, orders, sizeof(*orders), MSG_WAITALL) != sizeof(*orders))
		return false;
	for (uint32_t i = 0, slot; i < ORDERS_FDS; i++) {
		if (orders->fds[i] < 0)
			continue;
		poll(&(struct pollfd){ socket, POLLIN }, 1, -1);
		orders->fds[i] = ring_receive_fd(socket, &slot);
		if (orders->fds[i] < 0)
			return false;
	}
	return true;
}
