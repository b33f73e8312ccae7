/* Loads a window system's library. */
#include "libvkfs/wsi/library.h"

#include <dlfcn.h>

#include "libvkfs/transport/host.h"

bool library_load(const char *file, const struct symbol *symbols)
{
	void *library = dlopen(file, RTLD_LAZY | RTLD_LOCAL);
	void *found = library;

	for (; found && symbols->name; symbols++) {
		found = dlsym(library, symbols->name);
		memcpy(symbols->pointer_at, &found, sizeof(found));
	}
	if (!found)
		host_debug("%s", dlerror());
	return found;
}
