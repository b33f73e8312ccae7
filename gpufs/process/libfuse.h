/* libfuse, at the version of its interface that the daemon is written for. */
#pragma once

#define FUSE_USE_VERSION 35
#include <fuse_lowlevel.h>
