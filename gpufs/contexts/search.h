/* Looks for the GPUs that the options ask for. */
#pragma once

#include "gpufs/contexts/probe.h"

/* May wait for a minute. It only reads `gpus`, and one search runs at a time. */
void search_run(struct search *search);
