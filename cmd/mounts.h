/* Finds the gpufs mount that a command should use. */
#pragma once

/* $GPUFS, else the first mount that answers this user. An absolute path for the caller, or NULL. */
char *mount_find(void);
