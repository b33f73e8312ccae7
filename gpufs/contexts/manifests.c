/* Finds the manifests of installed Vulkan drivers. The places are those of the loader's manual. */
#include "gpufs/contexts/manifests.h"

#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "gpufs/process/options.h"

bool manifest_mentions(const char *path, const char *word)
{
	char text[4096] = "";
	FILE *file = fopen(path, "re");

	if (!file)
		return false;
	text[fread(text, 1, sizeof(text) - 1, file)] = 0;
	fclose(file);
	return strstr(text, word);
}

static bool is_libvkfs(const char *path)
{
	return manifest_mentions(path, "libvkfs.so");
}

/* What goes before a path. The daemon leaves its working directory after the first search. */
static const char *base_of(const char *path)
{
	static char base[PATH_MAX + 1];

	if (!*base && getcwd(base, PATH_MAX))
		base[strlen(base)] = '/';
	return *path == '/' ? "" : base;
}

/* False with errno if there is no such file. */
static bool add(struct manifests *manifests, const char *name)
{
	char whole[2 * PATH_MAX];

	snprintf(whole, sizeof(whole), "%s%s", base_of(name), name);
	char *path = realpath(whole, NULL);

	if (!path)
		return false;
	bool wanted = manifests->count < MANIFESTS_MAX && !is_libvkfs(path);

	for (unsigned i = 0; wanted && i < manifests->count; i++)
		wanted = strcmp(manifests->paths[i], path) != 0;
	if (wanted)
		manifests->paths[manifests->count++] = path;
	else
		free(path);
	return true;
}

/* `list` has paths between colons; with `suffix`, each is a manifest or a folder of them. */
static void add_list(struct manifests *manifests, const char *list, const char *suffix)
{
	for (int length; list && *list; list += length + (list[length] == ':')) {
		char pattern[2 * PATH_MAX];
		glob_t found;

		length = (int)strcspn(list, ":");
		bool is_file = length > 5 && strncmp(list + length - 5, ".json", 5) == 0;

		snprintf(pattern, sizeof(pattern), "%s%.*s%s%s", base_of(list), length, list,
			 suffix, is_file ? "" : "/*.json");
		if (!length || glob(pattern, 0, NULL, &found) != 0)
			continue;
		for (size_t i = 0; i < found.gl_pathc; i++)
			add(manifests, found.gl_pathv[i]);
		globfree(&found);
	}
}

static void add_installed(struct manifests *manifests)
{
	static const struct {
		const char *variable, *in_home, *fallback;
	} places[] = {
		{ "XDG_CONFIG_HOME", "/.config/vulkan/icd.d", NULL },
		{ "XDG_CONFIG_DIRS", NULL, "/etc/xdg" },
		{ NULL, NULL, "/etc" },
		{ "XDG_DATA_HOME", "/.local/share/vulkan/icd.d", NULL },
		{ "XDG_DATA_DIRS", NULL, "/usr/local/share:/usr/share" },
	};

	add_list(manifests, getenv("VK_ADD_DRIVER_FILES"), "");
	for (size_t i = 0; i < COUNT_OF(places); i++) {
		const char *value = places[i].variable ? getenv(places[i].variable) : NULL;

		if (value && *value)
			add_list(manifests, value, "/vulkan/icd.d");
		else if (places[i].in_home)
			add_list(manifests, getenv("HOME"), places[i].in_home);
		else
			add_list(manifests, places[i].fallback, "/vulkan/icd.d");
	}
}

bool manifests_find(struct manifests *manifests, struct fault *fault)
{
	const char *variable = getenv("VK_DRIVER_FILES") ? "VK_DRIVER_FILES" : "VK_ICD_FILENAMES";
	const char *chosen = getenv(variable);

	manifests->were_chosen = true;
	for (unsigned i = 0; i < options.icds.count; i++) {
		const char *path = options.icds.values[i];

		if (!add(manifests, path))
			return refuse(fault, errno, "icd=%s: %m; name a driver's JSON manifest",
				      path);
		if (is_libvkfs(path))
			return refuse(fault, EINVAL, "icd=%s is libvkfs; name a real driver", path);
	}
	if (options.icds.count)
		return true;
	add_list(manifests, chosen, "");
	if (manifests->count)
		return true;
	/* A shell that has chosen libvkfs for its programs can still start the daemon. */
	if (chosen && *chosen && !strstr(chosen, "vkfs"))
		return refuse(fault, ENOENT, "%s names no Vulkan driver; correct or unset it",
			      variable);
	manifests->were_chosen = false;
	add_installed(manifests);
	return manifests->count ||
	       refuse(fault, ENOENT,
		      "no Vulkan driver is installed; install mesa-vulkan-drivers, or give -o icd=MANIFEST");
}

void manifests_free(struct manifests *manifests)
{
	while (manifests->count)
		free(manifests->paths[--manifests->count]);
}
