/* Reads the message in which a program says who it is. */
#include "gpufs/common/application.h"

const struct application application_gpufs = { .name = "gpufs", .executable = "gpufs-worker" };

static bool take_name(struct message *message, const char *key, char name[APPLICATION_NAME_BYTES])
{
	const char *text = message_option(message, key) ?: "";

	if (strlen(text) >= APPLICATION_NAME_BYTES)
		return refuse(message->fault, ENAMETOOLONG, "%s= takes at most %d bytes", key,
			      APPLICATION_NAME_BYTES - 1);
	memcpy(name, text, strlen(text) + 1);
	return strcmp(make_printable(name), text) == 0 ||
	       refuse(message->fault, EINVAL, "%s= must be printable", key);
}

static bool take_version(struct message *message, const char *key, uint32_t *version)
{
	const char *text = message_option(message, key);

	return !text || parse_count(text, key, version, message->fault);
}

bool application_parse(struct message *message, struct application *application)
{
	memset(application, 0, sizeof(*application));
	if (!take_name(message, "application", application->name) ||
	    !take_name(message, "engine", application->engine) ||
	    !take_name(message, "executable", application->executable) ||
	    !take_version(message, "applicationversion", &application->version) ||
	    !take_version(message, "engineversion", &application->engine_version))
		return false;
	/* Drivers put it in the names of files. */
	if (strchr(application->executable, '/'))
		return refuse(message->fault, EINVAL, "executable= is a name, without its folder");
	return message_takes(message, 0, 0);
}

VkApplicationInfo application_info(const struct application *application, uint32_t api_version)
{
	return (VkApplicationInfo){
		.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO,
		.pApplicationName = *application->name ? application->name : NULL,
		.applicationVersion = application->version,
		.pEngineName = *application->engine ? application->engine : NULL,
		.engineVersion = application->engine_version,
		.apiVersion = api_version,
	};
}
