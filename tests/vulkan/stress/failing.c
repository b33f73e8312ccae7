/*
 * Makes the kernel fail one system call for one thread, with a seccomp filter. Each Vulkan call on
 * that thread must work or give an error, and what failed must work when it is tried again.
 */
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "kit/buffer.h"
#include "stress.h"

#define OPAQUE_FD VK_EXTERNAL_MEMORY_HANDLE_TYPE_OPAQUE_FD_BIT
#define WORDS (4 * KIB)

struct failure {
	uint32_t number, error;
	uint32_t flags; /* it fails only if its fourth argument has these */
};

/* What has been done so far, so that a second try goes on where the first stopped. */
struct attempt {
	struct gpu *gpu;
	const struct failure *failure;
	uint32_t value;
	bool wants_device;
	VkDeviceMemory original, imported;
	uint32_t *written, *read;
	int fd;
};

static void install(const struct failure *failure)
{
	struct sock_filter code[] = {
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, failure->number, 0, 4),
		BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[3])),
		BPF_STMT(BPF_ALU | BPF_AND | BPF_K, failure->flags),
		BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, failure->flags, 0, 1),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | failure->error),
		BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
	};
	struct sock_fprog filter = { .len = COUNT(code), .filter = code };

	REQUIRE(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
	REQUIRE(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0);
}

static VkResult allocate(const struct gpu *gpu, const void *next, VkDeviceMemory *memory)
{
	VkMemoryAllocateInfo info = { STYPE(MEMORY_ALLOCATE_INFO), next, 4 * WORDS,
				      memory_type_mapped(gpu, ~0u) };

	return *memory ? VK_SUCCESS : vkAllocateMemory(gpu->device, &info, NULL, memory);
}

static VkResult map(const struct gpu *gpu, VkDeviceMemory memory, uint32_t **words)
{
	return *words ? VK_SUCCESS
		      : vkMapMemory(gpu->device, memory, 0, VK_WHOLE_SIZE, 0, (void **)words);
}

static VkResult pass_memory(struct attempt *attempt)
{
	struct gpu *gpu = attempt->gpu;
	VkExportMemoryAllocateInfo export = { STYPE(EXPORT_MEMORY_ALLOCATE_INFO),
					      .handleTypes = OPAQUE_FD };
	VkMemoryGetFdInfoKHR request = { STYPE(MEMORY_GET_FD_INFO_KHR), .handleType = OPAQUE_FD };
	VkImportMemoryFdInfoKHR import = { STYPE(IMPORT_MEMORY_FD_INFO_KHR),
					   .handleType = OPAQUE_FD };
	VkResult result = allocate(gpu, &export, &attempt->original)
				  ?: map(gpu, attempt->original, &attempt->written);

	request.memory = attempt->original;
	if (result == VK_SUCCESS && attempt->fd < 0)
		result = DEVICE_CALL(gpu, vkGetMemoryFdKHR)(gpu->device, &request, &attempt->fd);
	import.fd = attempt->fd;
	return result
		       ?: allocate(gpu, &import, &attempt->imported)
				  ?: map(gpu, attempt->imported, &attempt->read);
}

static VkResult make_device(const struct gpu *gpu)
{
	VkDeviceQueueCreateInfo queue = { STYPE(DEVICE_QUEUE_CREATE_INFO), .queueCount = 1,
					  .pQueuePriorities = &(float){ 1 } };
	VkDeviceCreateInfo info = { STYPE(DEVICE_CREATE_INFO), .queueCreateInfoCount = 1,
				    .pQueueCreateInfos = &queue };
	VkDevice device;
	VkResult result = vkCreateDevice(gpu->physical, &info, NULL, &device);

	if (result == VK_SUCCESS)
		vkDestroyDevice(device, NULL);
	return result;
}

static void count(const struct failure *failure, VkResult result)
{
	if (result == VK_ERROR_DEVICE_LOST)
		give_up("the device was lost when system call %u failed", failure->number);
	tallies[FAILED_CALLS] += result != VK_SUCCESS;
}

static void *try_with_failure(void *argument)
{
	struct attempt *attempt = argument;

	install(attempt->failure);
	count(attempt->failure, pass_memory(attempt));
	if (attempt->wants_device)
		count(attempt->failure, make_device(attempt->gpu));
	return NULL;
}

void failing_calls_run(struct gpu *gpu, struct random *random)
{
	/* The allocator's private mappings go on working. */
	static const struct failure failures[] = {
		{ SYS_mmap, ENOMEM, MAP_SHARED },
		{ SYS_recvmsg, ENOMEM },
		{ SYS_sendmsg, ENOBUFS },
		{ SYS_openat, ENFILE },
		{ SYS_socket, EMFILE },
		{ SYS_connect, ENOMEM },
		{ SYS_fcntl, EMFILE },
		{ SYS_dup3, EBUSY },
		{ SYS_read, ENOMEM },
	};
	struct attempt attempt = { .gpu = gpu, .fd = -1 };

	attempt.failure = &failures[random_below(random, COUNT(failures))];
	attempt.value = random_below(random, INT32_MAX);
	attempt.wants_device = !random_below(random, 4);
	pthread_join(thread_start(try_with_failure, &attempt), NULL);
	CHECK(pass_memory(&attempt));
	for (uint32_t i = 0; i < WORDS; i++)
		attempt.written[i] = attempt.value + i;
	require_words("imported memory", attempt.read, WORDS, attempt.value, 1);
	vkFreeMemory(gpu->device, attempt.imported, NULL);
	vkFreeMemory(gpu->device, attempt.original, NULL);
}
