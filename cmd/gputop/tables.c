/* Lays a sample out as text. */
#include "cmd/gputop/tables.h"

#include <err.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>
#include <wchar.h>

#define PATIENCE_MILLISECONDS 2000
#define NAME_COLUMNS 16

struct word {
	char text[32];
};

struct table {
	FILE *out;
	char *text;
	size_t size;
};

static FILE *table_begin(struct table *table)
{
	if (!(table->out = open_memstream(&table->text, &table->size)))
		err(1, NULL);
	return table->out;
}

static char *table_end(struct table *table)
{
	if (fclose(table->out) != 0)
		err(1, NULL);
	return table->text;
}

static struct word size_word(uint64_t bytes)
{
	struct word word = { .text = "-" };
	double value = (double)bytes;
	const char *unit = "BKMGTPE";

	for (; value >= 1024; unit++)
		value /= 1024;
	if (bytes != NO_LIMIT)
		snprintf(word.text, sizeof(word.text), "%.*f%c", *unit != 'B' && value < 100, value,
			 *unit);
	return word;
}

static struct word count_word(uint64_t count)
{
	struct word word = { .text = "-" };

	if (count != NO_LIMIT)
		snprintf(word.text, sizeof(word.text), "%lu", count);
	return word;
}

static struct word user_word(uint64_t uid)
{
	const struct passwd *account = getpwuid(uid);
	struct word word = count_word(uid);

	if (account)
		snprintf(word.text, sizeof(word.text), "%s", account->pw_name);
	return word;
}

/* Padded by the columns that it takes on a terminal, which are not its bytes. */
static void print_name(FILE *out, const char *name)
{
	wchar_t wide[2 * NAME_MAX];
	size_t length = mbstowcs(wide, name, sizeof(wide) / sizeof(*wide));
	int columns = length == (size_t)-1 ? -1 : wcswidth(wide, length);
	bool quoted = strchr(name, ' ');

	columns = (columns < 0 ? (int)strlen(name) : columns) + 2 * quoted;
	fprintf(out, quoted ? "\"%s\"%*s" : "%s%*s", name,
		columns < NAME_COLUMNS ? NAME_COLUMNS - columns : 0, "");
}

static void print_memory(FILE *out, const struct entry *entry)
{
	struct word share = { .text = "-" };

	if (entry->maxmemory && entry->maxmemory != NO_LIMIT)
		snprintf(share.text, sizeof(share.text), "%.0f%%",
			 100.0 * (double)entry->memory / (double)entry->maxmemory);
	fprintf(out, " %7s %7s %4s %9.0f", size_word(entry->memory).text,
		size_word(entry->maxmemory).text, share.text, entry->submit_rate);
}

char *table_of_gpus(const struct sample *sample)
{
	struct table table;
	FILE *out = table_begin(&table);

	fputs("GPU              CONTEXTS  MEMORY SUBMITS/S  NAME\n", out);
	for (size_t i = 0; i < sample->gpus.count; i++) {
		const struct entry *gpu = &sample->gpus.items[i];

		print_name(out, gpu->name);
		fprintf(out, " %8lu %7s %9.0f  %s\n", gpu->contexts, size_word(gpu->memory).text,
			gpu->submit_rate, gpu->about);
	}
	return table_end(&table);
}

char *table_of_users(const struct sample *sample)
{
	struct table table;
	FILE *out = table_begin(&table);

	fputs("USER             CONTEXTS   LIMIT  MEMORY   LIMIT USED SUBMITS/S\n", out);
	for (size_t i = 0; i < sample->users.count; i++) {
		const struct entry *user = &sample->users.items[i];

		print_name(out, user_word(user->uid).text);
		fprintf(out, " %8lu %7s", user->contexts, count_word(user->maxcontexts).text);
		print_memory(out, user);
		fputc('\n', out);
	}
	return table_end(&table);
}

char *table_of_contexts(const struct sample *sample)
{
	struct table table;
	FILE *out = table_begin(&table);

	fputs("CONTEXT          USER         PID  MEMORY   LIMIT USED SUBMITS/S BUSY COMMAND\n",
	      out);
	for (size_t i = 0; i < sample->contexts.count; i++) {
		const struct entry *context = &sample->contexts.items[i];

		print_name(out, context->name);
		fprintf(out, " %-8s %7lu", user_word(context->uid).text, context->pid);
		print_memory(out, context);
		if (context->lost)
			fprintf(out, " lost %s\n", context->about);
		else
			fprintf(out, " %3.0f%% %s\n", 100 * context->busy_share, context->about);
	}
	return table_end(&table);
}

static void print_pool(const char *directory, const char *name, void *out)
{
	static const char *const commands[] = { "buffers", "recording", "executable", "pending",
						"invalid", "resets",	"memory",     NULL };
	static const char *const descriptors[] = { "sets", "maxsets", "spilled", "resets", NULL };
	const char *kind = strrchr(directory, '/') + 1;
	char *status = status_read("%s/%s/status", directory, name), path[2 * NAME_MAX];

	if (!status)
		return;
	snprintf(path, sizeof(path), "%s/%s", kind, name);
	print_name(out, path);
	for (const char *const *key = *kind == 'c' ? commands : descriptors; *key; key++) {
		uint64_t value = status_number(status, *key, 0);

		fprintf(out, " %*s", strlen(*key) > 7 ? (int)strlen(*key) : 7,
			(strcmp(*key, "memory") == 0 ? size_word : count_word)(value).text);
	}
	fputc('\n', out);
	free(status);
}

static _Noreturn void print_pools(FILE *out, const char *context)
{
	int gpu = (int)strcspn(context, "/");
	char directory[PATH_MAX];

	fputs("COMMAND-POOL     BUFFERS RECORDING EXECUTABLE PENDING INVALID  RESETS  MEMORY\n",
	      out);
	snprintf(directory, sizeof(directory), "%.*s/ctx%s/cmdpool", gpu, context, context + gpu);
	each_name(directory, print_pool, out);
	fputs("DESCRIPTOR-POOL     SETS MAXSETS SPILLED  RESETS\n", out);
	snprintf(directory, sizeof(directory), "%.*s/ctx%s/descpool", gpu, context, context + gpu);
	each_name(directory, print_pool, out);
	_exit(fclose(out) != 0);
}

/* A child reads them, since only a signal ends a read that a worker does not answer. */
char *table_of_pools(const char *context)
{
	struct table table;
	FILE *out = table_begin(&table);
	char piece[4096];
	ssize_t got = 1;
	int ends[2];
	pid_t child;

	if (pipe(ends) < 0 || (child = fork()) < 0)
		err(1, "cannot read the pools");
	if (!child)
		print_pools(fdopen(ends[1], "w"), context);
	close(ends[1]);
	while (got > 0 && poll(&(struct pollfd){ ends[0], POLLIN }, 1, PATIENCE_MILLISECONDS))
		if ((got = read(ends[0], piece, sizeof(piece))) > 0)
			fwrite(piece, 1, got, out);
	if (got > 0)
		fprintf(out, "%s does not answer\n", context);
	close(ends[0]);
	kill(child, SIGKILL);
	waitpid(child, NULL, 0);
	return table_end(&table);
}
