/* Which of the driver's extensions a context offers. */
#pragma once

#include <stdio.h>

/* The text of gpuN/extensions. */
void offer_show(FILE *out);

void offer_register(void);
