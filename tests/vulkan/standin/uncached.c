/*
 * A page cannot be write-only, so a watched page allows nothing. The fault says whether it was a
 * read or a write, and opens the page until the next submission. A read of a page that was written
 * since the last submission therefore goes unseen, and a system call on a watched page gets EFAULT.
 */
#undef _FILE_OFFSET_BITS /* mmap and mmap64 are both defined here */
#include "uncached.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "driver.h"

#define MAPPINGS_MAX 65536
#define PAGE 4096
#define X86_FAULT_WAS_WRITE 2

struct mapping {
	uint8_t *_Atomic start; /* NULL if the entry is free; set last, as faults take no lock */
	size_t size;
	int protection;
	ino_t file;
	uint32_t type;
	atomic_bool touched, reported;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct mapping mappings[MAPPINGS_MAX];
static atomic_size_t used;
static struct sigaction former;
static bool reads_allowed;

static struct mapping *mapping_at(const uint8_t *address)
{
	for (struct mapping *mapping = mappings; mapping < mappings + used; mapping++) {
		const uint8_t *start = mapping->start;

		if (start && start <= address && address < start + mapping->size)
			return mapping;
	}
	return NULL;
}

static bool was_read(const ucontext_t *context)
{
#ifdef __x86_64__
	return !(context->uc_mcontext.gregs[REG_ERR] & X86_FAULT_WAS_WRITE);
#else
	return false;
#endif
}

static void on_fault(int number, siginfo_t *info, void *context)
{
	struct mapping *mapping = mapping_at(info->si_addr);
	int saved = errno;

	if (!mapping || (!was_read(context) && !(mapping->protection & PROT_WRITE))) {
		sigaction(SIGSEGV, &former, NULL);
		return;
	}
	size_t offset = ((uint8_t *)info->si_addr - mapping->start) / PAGE * PAGE;

	if (was_read(context)) {
		log_line("read size=%zu type=%u offset=%zu", mapping->size, mapping->type, offset);
		if (!reads_allowed && !atomic_exchange(&mapping->reported, true))
			dprintf(STDERR_FILENO,
				"stand-in: the CPU read uncached memory of type %u\n",
				mapping->type);
	}
	mprotect(mapping->start + offset, PAGE, mapping->protection);
	mapping->touched = true;
	errno = saved;
}

static void catch_faults(void)
{
	struct sigaction action = { .sa_sigaction = on_fault, .sa_flags = SA_SIGINFO };

	reads_allowed = !strcmp(getenv("STANDIN_READS") ?: "", "allow");
	sigaction(SIGSEGV, &action, &former);
}

static void watch(void *start, size_t size, int protection, ino_t file, uint32_t type)
{
	struct mapping *entry = mappings;

	pthread_mutex_lock(&lock);
	while (entry < mappings + used && entry->start)
		entry++;
	require(entry < mappings + MAPPINGS_MAX, "too many uncached mappings");
	*entry = (struct mapping){
		.size = size, .protection = protection, .file = file, .type = type
	};
	entry->start = start;
	used += entry == mappings + used;
	mprotect(start, size, PROT_NONE);
	pthread_mutex_unlock(&lock);
}

static void unwatch(const void *start)
{
	pthread_mutex_lock(&lock);
	for (struct mapping *mapping = mappings; mapping < mappings + used; mapping++)
		if (mapping->start == start)
			mapping->start = NULL;
	pthread_mutex_unlock(&lock);
}

void *uncached_add(int fd, size_t size, uint32_t type)
{
	static pthread_once_t once = PTHREAD_ONCE_INIT;
	void *mapped = mmap(NULL, size, PROT_NONE, MAP_SHARED, fd, 0);
	struct stat status;

	require(mapped != MAP_FAILED && fstat(fd, &status) == 0, "out of memory");
	pthread_once(&once, catch_faults);
	watch(mapped, size, PROT_READ | PROT_WRITE, status.st_ino, type);
	return mapped;
}

void uncached_remove(void *mapped)
{
	size_t size = mapping_at(mapped)->size;

	unwatch(mapped);
	munmap(mapped, size);
}

void uncached_rearm(void)
{
	pthread_mutex_lock(&lock);
	for (struct mapping *mapping = mappings; mapping < mappings + used; mapping++)
		if (mapping->start && atomic_exchange(&mapping->touched, false))
			mprotect(mapping->start, mapping->size, PROT_NONE);
	pthread_mutex_unlock(&lock);
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): libc's names are reserved */
/* These take the place of libc's if the library is preloaded, and so see dma-bufs being mapped. */
EXPORTED void *mmap64(void *address, size_t size, int protection, int flags, int fd, off64_t offset)
{
	static void *_Atomic next;
	struct stat status;

	if (!next)
		next = dlsym(RTLD_NEXT, "mmap64");
	void *start =
		((__typeof__(mmap64) *)(void *)next)(address, size, protection, flags, fd, offset);

	/* Only memfds have seals, and they all have inode numbers of one file system. */
	if (start == MAP_FAILED || !used || fd < 0 || fcntl(fd, F_GET_SEALS) < 0 ||
	    fstat(fd, &status) < 0)
		return start;
	for (struct mapping *mapping = mappings; mapping < mappings + used; mapping++) {
		if (mapping->start && mapping->file == status.st_ino) {
			watch(start, size, protection, mapping->file, mapping->type);
			break;
		}
	}
	return start;
}

EXPORTED void *mmap(void *address, size_t size, int protection, int flags, int fd, off_t offset)
{
	return mmap64(address, size, protection, flags, fd, offset);
}

EXPORTED int munmap(void *start, size_t size)
{
	static void *_Atomic next;

	if (!next)
		next = dlsym(RTLD_NEXT, "munmap");
	unwatch(start);
	return ((__typeof__(munmap) *)(void *)next)(start, size);
}
/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
