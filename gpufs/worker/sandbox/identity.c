/* Makes the worker its user's, with no capability and no way to gain one. */
#include <grp.h>
#include <linux/capability.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "gpufs/worker/sandbox/sandbox.h"

/* Only root can, and for anybody else no_new_privs does as well. */
static void drop_bounding_set(void)
{
	for (long capability = 0; prctl(PR_CAPBSET_DROP, capability) == 0; capability++)
		;
}

static void become(uid_t uid, gid_t gid, const gid_t *groups, size_t count)
{
	uid_t uids[3];
	gid_t gids[3];

	if (setgroups(count, groups) < 0 || setresgid(gid, gid, gid) < 0 ||
	    setresuid(uid, uid, uid) < 0 || getresuid(&uids[0], &uids[1], &uids[2]) < 0 ||
	    getresgid(&gids[0], &gids[1], &gids[2]) < 0)
		worker_die("the worker cannot become user %u: %m", uid);
	for (size_t i = 0; i < COUNT_OF(uids); i++)
		if (uids[i] != uid || gids[i] != gid || getgroups(0, NULL) != (int)count)
			worker_die("the worker has not become user %u", uid);
}

/* Root's own workers need this, and so do those of a service with ambient capabilities. */
static void drop_capabilities(void)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
	struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = { 0 };

	if (syscall(SYS_capset, &header, sets) < 0 || syscall(SYS_capget, &header, sets) < 0)
		worker_die("the worker cannot drop its capabilities: %m");
	for (size_t i = 0; i < COUNT_OF(sets); i++)
		if (sets[i].effective || sets[i].permitted || sets[i].inheritable)
			worker_die("the worker has kept a capability");
}

void identity_drop(uid_t uid, gid_t gid, const gid_t *groups, size_t count)
{
	drop_bounding_set();
	if (uid != geteuid())
		become(uid, gid, groups, count);
	drop_capabilities();
	if (prctl(PR_SET_NO_NEW_PRIVS, 1L, 0L, 0L, 0L) < 0 ||
	    prctl(PR_GET_NO_NEW_PRIVS, 0L, 0L, 0L, 0L) != 1)
		worker_die("the worker cannot set no_new_privs: %m");
}
