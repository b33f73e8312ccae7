/* Keeps a pool's members. */
#include "libvkfs/api/pools/pool.h"

#define ID_BATCH_MAX 1024

void *pool_new(VkDevice device, size_t size, size_t member_size, const VkAllocationCallbacks *given)
{
	struct pool *pool = object_new(device, size, given);

	if (!pool)
		return NULL;
	pool->allocator = *object_allocator(device, given);
	pool->member_size = member_size;
	list_init(&pool->live);
	list_init(&pool->spare);
	return pool;
}

void pool_free(struct pool *pool, const VkAllocationCallbacks *given)
{
	pool_give_back_all(pool);
	pool_trim(pool);
	object_free(pool, given);
}

/* The connection's counter is atomic, which costs more than all the rest of an allocation. */
static uint64_t take_ids(struct pool *pool, uint32_t count)
{
	if (pool->end_id - pool->next_id < count) {
		pool->id_batch = MAX(MIN(2 * pool->id_batch, ID_BATCH_MAX), count);
		pool->next_id = connection_new_ids(pool->object.connection, pool->id_batch);
		pool->end_id = pool->next_id + pool->id_batch;
	}
	pool->next_id += count;
	return pool->next_id - count;
}

VkResult pool_take(struct pool *pool, uint32_t count, void *handles)
{
	struct member **members = handles;
	uint64_t id = take_ids(pool, count);
	uint32_t reused = 0;

	for (uint32_t i = 0; i < count; i++) {
		struct member *member = LIST_FIRST(&pool->spare, struct member, link);

		if (member) {
			list_remove(&member->link);
			reused++;
		} else if (!(member = host_new(&pool->allocator, pool->member_size,
					       VK_SYSTEM_ALLOCATION_SCOPE_OBJECT))) {
			/* Memory is short, so what this call took goes back whence it came. */
			pool_give_back(pool, i, handles);
			for (; i > reused; i--) {
				list_remove(&members[i - 1]->link);
				host_free(&pool->allocator, members[i - 1]);
			}
			memset(handles, 0, count * sizeof(void *));
			return VK_ERROR_OUT_OF_HOST_MEMORY;
		}
		object_init(&member->object, pool->object.connection, id + i);
		list_append(&pool->live, &member->link);
		pool->count++;
		members[i] = member;
	}
	return VK_SUCCESS;
}

void pool_give_back(struct pool *pool, uint32_t count, const void *handles)
{
	struct member *const *members = handles;

	for (uint32_t i = 0; i < count; i++) {
		if (!members[i])
			continue;
		list_remove(&members[i]->link);
		list_append(&pool->spare, &members[i]->link);
		pool->count--;
	}
}

void pool_give_back_all(struct pool *pool)
{
	list_splice(&pool->spare, &pool->live);
	pool->count = 0;
}

void pool_trim(struct pool *pool)
{
	LIST_EACH (struct member, member, &pool->spare, link)
		object_free(member, &pool->allocator);
	list_init(&pool->spare);
}
