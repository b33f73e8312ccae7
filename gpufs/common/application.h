/* Who a program says it is. Drivers choose their workarounds by this; gpufs trusts none of it. */
#pragma once

#include <vulkan/vulkan_core.h>

#include "util/message.h"

#define PROGRAM_VERB "program"
#define PROGRAM_USAGE \
	"[application=NAME] [applicationversion=N] [engine=NAME] [engineversion=N] [executable=NAME]"
#define APPLICATION_NAME_BYTES 256

/* A name is empty if none was given. */
struct application {
	char name[APPLICATION_NAME_BYTES], engine[APPLICATION_NAME_BYTES];
	char executable[APPLICATION_NAME_BYTES];
	uint32_t version, engine_version;
};

/* The shell's contexts, and probes. */
extern const struct application application_gpufs;

/* Fills in every byte, so that two can be compared with memcmp. */
bool application_parse(struct message *message, struct application *application);
/* It points into `application`. */
VkApplicationInfo application_info(const struct application *application, uint32_t api_version);
