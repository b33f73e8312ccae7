/*
 * Asks the user database on other threads. Lookups of one name share a query, so a server that
 * never answers costs one thread for each name.
 */
#include "gpufs/users/lookup.h"

#include <stdlib.h>

#include "gpufs/process/task.h"
#include "gpufs/users/rules.h"

#define DEADLINE_SECONDS 10

struct query {
	struct list link, lookups;
	struct task task;
	/* The task's thread has these until it is done. */
	uid_t uid;
	struct fault fault;
	char name[];
};

static struct list queries = LIST_EMPTY(queries);

static void run_query(struct task *task)
{
	struct query *query = CONTAINER_OF(task, struct query, task);

	uid_of_name(query->name, &query->uid, &query->fault);
}

static void query_done(struct task *task)
{
	struct query *query = CONTAINER_OF(task, struct query, task);

	list_remove(&query->link);
	while (!list_is_empty(&query->lookups)) {
		struct user_lookup *lookup =
			LIST_TAKE(&query->lookups, struct user_lookup, in_query);

		timer_stop(&lookup->deadline);
		lookup->uid = query->uid;
		lookup->fault = query->fault;
		lookup->done(lookup);
	}
	free(query);
}

static struct query *query_for(const char *name, struct fault *fault)
{
	LIST_EACH (struct query, query, &queries, link)
		if (strcmp(query->name, name) == 0)
			return query;
	struct query *query = calloc(1, sizeof(*query) + strlen(name) + 1);

	if (!query) {
		fault_set(fault, ENOMEM, "out of memory");
		return NULL;
	}
	memcpy(query->name, name, strlen(name) + 1);
	list_init(&query->lookups);
	query->task = (struct task){ .run = run_query, .done = query_done };
	if (!task_start(&query->task, fault)) {
		free(query);
		return NULL;
	}
	list_append(&queries, &query->link);
	return query;
}

static void deadline_passed(struct timer *timer)
{
	struct user_lookup *lookup = CONTAINER_OF(timer, struct user_lookup, deadline);

	list_remove(&lookup->in_query);
	fault_set(&lookup->fault, ETIMEDOUT,
		  "the user database has not answered for '%.40s' in %d s; see nsswitch.conf(5)",
		  lookup->name, DEADLINE_SECONDS);
	lookup->done(lookup);
}

bool user_lookup_start(struct user_lookup *lookup, const char *name,
		       void (*done)(struct user_lookup *lookup))
{
	snprintf(lookup->name, sizeof(lookup->name), "%s", name);
	struct query *query = query_for(name, &lookup->fault);

	if (!query) {
		fault_prefix(&lookup->fault, "cannot look up user '%.40s'", name);
		return false;
	}
	lookup->done = done;
	list_append(&query->lookups, &lookup->in_query);
	timer_start(&lookup->deadline, DEADLINE_SECONDS * 1000, deadline_passed);
	return true;
}

bool user_lookup_is_running(const struct user_lookup *lookup)
{
	return timer_is_running(&lookup->deadline);
}

void user_lookup_stop(struct user_lookup *lookup)
{
	if (user_lookup_is_running(lookup))
		list_remove(&lookup->in_query);
	timer_stop(&lookup->deadline);
}
