/* Tests that a context which dies, or a worker which misbehaves, takes nothing else with it. */
#include <poll.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "gpufs/vfio/request.h"
#include "gpufs/vfio/venus/ring.h"
#include "tests/vfio/rig.h"

static void check_works(struct rig *rig)
{
	struct buffer buffer = buffer_new(rig, 4096);

	buffer_fill(rig, &buffer, 42);
	buffer_free(rig, &buffer);
}

/* `spoil` records something that ends the context. */
static void check_loss(struct trial *trial, void (*spoil)(struct rig *rig))
{
	struct rig doomed = rig_open(trial->connections[0]),
		   other = rig_open(trial->connections[1]);
	VkDeviceMemory memory;

	spoil(&doomed);
	EXPECT(rig_run(&doomed) == VK_ERROR_DEVICE_LOST);
	EXPECT(doomed.vk->QueueSubmit(doomed.queue, 0, NULL, NULL) == VK_ERROR_DEVICE_LOST);
	EXPECT(doomed.vk->GetFenceStatus(doomed.device, doomed.fence) == VK_ERROR_DEVICE_LOST);
	EXPECT(rig_allocate(&doomed, MIB, &memory) == VK_ERROR_DEVICE_LOST);
	rig_close(&doomed);
	check_works(&other);
	rig_close(&other);
}

static void use_unknown_buffer(struct rig *rig)
{
	struct wire_handle unknown = { .id = 123456 };

	rig->vk->CmdFillBuffer(rig_begin(rig), (VkBuffer)&unknown, 0, 4, 0);
}

/* The decoder refuses it, and says so in the ring's status. */
TEST(bad_command)
{
	check_loss(trial, use_unknown_buffer);
}

static void dispatch_nothing(struct rig *rig)
{
	rig->vk->CmdBindPipeline(rig_begin(rig), VK_PIPELINE_BIND_POINT_COMPUTE, NULL);
	rig->vk->CmdDispatch(rig->commands, 1, 1, 1);
}

/* Lavapipe crashes, and the context's process on the host ends without a word. */
TEST(host_crash)
{
	check_loss(trial, dispatch_nothing);
}

/* Speaks to the server with no engine. Returns the rings. */
static struct venus_ring *take_welcome(int connection, struct welcome *welcome)
{
	int fd;

	EXPECT(vfio_receive_answer(connection, welcome, sizeof(*welcome), &fd));
	void *rings = mmap(NULL, VENUS_RINGS * sizeof(struct venus_ring), PROT_READ | PROT_WRITE,
			   MAP_SHARED, fd, (off_t)welcome->rings.offset);

	EXPECT(rings != MAP_FAILED);
	return rings;
}

static struct grant ask(int connection, struct request request)
{
	struct grant grant;
	int fd;

	EXPECT(send(connection, &request, sizeof(request), 0) == sizeof(request));
	EXPECT(vfio_receive_answer(connection, &grant, sizeof(grant), &fd));
	return grant;
}

static void check_hung_up(struct trial *trial)
{
	struct pollfd socket = { trial->connections[0], POLLRDHUP };
	struct rig other = rig_open(trial->connections[1]);

	EXPECT(poll(&socket, 1, -1) == 1 && (socket.revents & POLLRDHUP));
	check_works(&other);
	rig_close(&other);
}

static void check_refused(struct trial *trial, struct request request)
{
	EXPECT(send(trial->connections[0], &request, sizeof(request), 0) == sizeof(request));
	check_hung_up(trial);
}

TEST(unknown_request)
{
	check_refused(trial, (struct request){ .kind = 1000 });
}

TEST(unknown_ring)
{
	check_refused(trial, (struct request){ REQUEST_NOTIFY, VENUS_RINGS });
}

TEST(impossible_tail)
{
	take_welcome(trial->connections[0], &(struct welcome){ 0 })->tail = VENUS_RING_BYTES + 4;
	check_refused(trial, (struct request){ REQUEST_NOTIFY });
}

TEST(garbage_on_ring)
{
	struct venus_ring *ring = take_welcome(trial->connections[0], &(struct welcome){ 0 });

	memset(ring->buffer, 0x7f, 64);
	ring->tail = 64;
	check_refused(trial, (struct request){ REQUEST_NOTIFY });
}

TEST(freeing_the_rings)
{
	struct welcome welcome;

	take_welcome(trial->connections[0], &welcome);
	check_refused(trial, (struct request){ REQUEST_FREE, .resource = welcome.rings.resource });
}

TEST(mirror_past_the_end)
{
	int connection = trial->connections[0];

	take_welcome(connection, &(struct welcome){ 0 });
	EXPECT(!ask(connection, (struct request){ REQUEST_STREAM, .size = 1ull << 62 }).resource);
	struct grant grant = ask(connection, (struct request){ REQUEST_STREAM, .size = MIB });
	struct request mirror = { REQUEST_MIRROR, .resource = grant.resource,
				  .way = MIRROR_TO_CLIENT, .size = MIB };

	EXPECT(ask(connection, mirror).resource == grant.resource);
	mirror.offset = 1;
	check_refused(trial, mirror);
}

TEST(memory_of_no_device)
{
	check_refused(trial, (struct request){ REQUEST_MEMORY, .size = MIB, .memory.device = 99 });
}

/* The server does not wait for room on the socket. */
TEST(never_reading)
{
	int connection = trial->connections[0];

	take_welcome(connection, &(struct welcome){ 0 });
	struct request request = { REQUEST_STREAM, .size = 1ull << 62 };

	while (send(connection, &request, sizeof(request), MSG_NOSIGNAL) > 0)
		continue;
	check_hung_up(trial);
}
