/* Leaves the worker only the system calls that it and a driver need, with seccomp. */
#include <linux/seccomp.h>
#include <sched.h>
#include <seccomp.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "gpufs/worker/sandbox/sandbox.h"

/*
 * Not here: running or forking a program, tracing, connecting, namespaces and mounts, keys, BPF,
 * io_uring, System V IPC, and changing a file's mode, owner or times, which Landlock cannot stop.
 */
static const char allowed[] =
	/* Memory */
	"brk mmap munmap mremap mprotect madvise mincore mlock munlock msync membarrier "
	"memfd_create get_mempolicy "
	/* Threads and time */
	"futex futex_waitv set_robust_list rseq set_tid_address exit exit_group restart_syscall "
	"sched_yield sched_getaffinity sched_setaffinity sched_getparam sched_getscheduler "
	"sched_setscheduler sched_get_priority_max sched_get_priority_min getpriority getcpu "
	"clock_gettime clock_getres clock_nanosleep nanosleep gettimeofday time times getrusage "
	"rt_sigaction rt_sigprocmask rt_sigreturn sigaltstack "
	/* Descriptors */
	"read write readv writev pread64 pwrite64 lseek close dup dup2 dup3 fcntl flock ioctl "
	"fstat fstatfs ftruncate fallocate fsync fdatasync fadvise64 getdents64 pipe pipe2 "
	"poll ppoll select pselect6 epoll_create1 epoll_ctl epoll_wait epoll_pwait eventfd2 "
	/* Paths, of which Landlock has the say */
	"open openat stat lstat newfstatat statx statfs access faccessat faccessat2 readlink "
	"readlinkat getcwd mkdir mkdirat rmdir unlink unlinkat rename renameat renameat2 umask "
	/* The socket that a program connects to */
	"bind listen accept4 shutdown sendmsg recvmsg sendto recvfrom "
	/* About itself */
	"getpid getppid gettid getuid geteuid getgid getegid getresuid getresgid getrlimit "
	"setrlimit uname sysinfo getrandom";

#define IS(index, value)                  \
	{                                 \
		index, SCMP_CMP_EQ, value \
	}
#define MASKED(index, mask, value)                     \
	{                                              \
		index, SCMP_CMP_MASKED_EQ, mask, value \
	}
#define NAMESPACES                                                                     \
	(CLONE_NEWNS | CLONE_NEWCGROUP | CLONE_NEWUTS | CLONE_NEWIPC | CLONE_NEWUSER | \
	 CLONE_NEWPID | CLONE_NEWNET)

static int allow_listed(scmp_filter_ctx filter, bool audited)
{
	char names[sizeof(allowed)], *rest = memcpy(names, allowed, sizeof(names));
	int error = 0;

	/* Some are not on every architecture, or newer than the library. */
	for (const char *name; !error && (name = strsep(&rest, " "));) {
		int number = seccomp_syscall_resolve_name(name);

		if (number >= 0 && !(audited && audit_makes_call(name)))
			error = seccomp_rule_add(filter, SCMP_ACT_ALLOW, number, 0);
	}
	return error;
}

static int allow_narrowly(scmp_filter_ctx filter)
{
	const scmp_datum_t self = getpid();
	const struct {
		int number;
		unsigned count;
		struct scmp_arg_cmp conditions[2];
	} rules[] = {
		{ SCMP_SYS(clone), 1, { MASKED(0, CLONE_THREAD | NAMESPACES, CLONE_THREAD) } },
		/* A socket of this type sends nothing until it is connected. */
		{ SCMP_SYS(socket), 2, { IS(0, AF_UNIX), MASKED(1, 0xf, SOCK_SEQPACKET) } },
		{ SCMP_SYS(kill), 1, { IS(0, self) } },
		{ SCMP_SYS(tgkill), 1, { IS(0, self) } },
		{ SCMP_SYS(kcmp), 2, { IS(0, self), IS(1, self) } },
		{ SCMP_SYS(prlimit64), 1, { IS(0, 0) } },
		{ SCMP_SYS(prctl), 1, { IS(0, PR_SET_NAME) } },
		{ SCMP_SYS(prctl), 1, { IS(0, PR_GET_NAME) } },
		{ SCMP_SYS(prctl), 1, { IS(0, PR_GET_SECCOMP) } },
	};
	int error = 0;

	for (size_t i = 0; !error && i < COUNT_OF(rules); i++)
		error = seccomp_rule_add_array(filter, SCMP_ACT_ALLOW, rules[i].number,
					       rules[i].count, rules[i].conditions);
	return error;
}

static int add_rules(scmp_filter_ctx filter, bool audited)
{
	/* A filter cannot read clone3's flags. Told that there is none, libc uses clone. */
	int error = seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(clone3), 0);

	error = error ?: seccomp_attr_set(filter, SCMP_FLTATR_CTL_TSYNC, !audited);
	error = error ?: seccomp_attr_set(filter, SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_KILL_PROCESS);
	return error ?: allow_listed(filter, audited) ?: allow_narrowly(filter);
}

static scmp_filter_ctx prepared;
static int flaw;

/* Any other call fails and does not kill, as drivers try things and do without. */
void calls_prepare(void)
{
	prepared = must_have(seccomp_init(SCMP_ACT_ERRNO(EPERM)));
	flaw = add_rules(prepared, false);
}

static bool restrict_audited(void)
{
	scmp_filter_ctx filter = seccomp_init(SCMP_ACT_NOTIFY);
	bool loaded = filter && add_rules(filter, true) == 0 && audit_load(filter);

	seccomp_release(filter);
	return loaded;
}

void calls_restrict(bool audited)
{
	int error = audited && restrict_audited() ? 0 : flaw ?: seccomp_load(prepared);

	seccomp_release(prepared);
	if (error)
		worker_die("the worker cannot apply its seccomp filter: %s", strerror(-error));
	if (prctl(PR_GET_SECCOMP) != SECCOMP_MODE_FILTER || socket(AF_INET, SOCK_DGRAM, 0) >= 0 ||
	    errno != EPERM)
		worker_die("the worker's seccomp filter has no effect");
	audit_start_reporting();
}
