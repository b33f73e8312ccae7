/* Reads any bytes as a limits file. What is taken must print as a file that means the same. */
#include "fuzz.h"
#include "gpufs/users/rules.h"

/* NULL if it is refused. The caller frees the text. */
static char *read_and_show(const void *bytes, size_t size)
{
	struct rules rules = { 0 };
	struct fault fault = { 0 };
	char *text = NULL;

	if (rules_read(&rules, bytes, size, &fault)) {
		FILE *out = open_memstream(&text, &size);

		rules_show(out, &rules);
		fclose(out);
	} else {
		HOLDS(fault.code && strncmp(fault.text, "line ", 5) == 0);
	}
	rules_finish(&rules);
	return text;
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
	char *first = read_and_show(bytes, size);
	char *second = first ? read_and_show(first, strlen(first)) : NULL;

	HOLDS(!first || (second && strcmp(first, second) == 0));
	free(second);
	free(first);
	return 0;
}
