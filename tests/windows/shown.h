/* Checks what a display shows. */
#pragma once

#include "stage.h"

/* Waits until the window shows this picture, in every pixel. */
void assert_shown(struct stage *stage, uint32_t picture);
