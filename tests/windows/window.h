/* A window of the system that the suite is linked with. */
#pragma once

#include "kit/gpu.h"

struct window;

/* The instance extension that its surfaces need. */
extern const char *const window_extension;

/* Each has a connection of its own. */
struct window *window_open(VkExtent2D size);
void window_close(struct window *window);
VkResult window_make_surface(struct window *window, const struct gpu *gpu, VkSurfaceKHR *surface);

/* The rest is for systems with a display. */
bool window_is_supported(struct window *window, const struct gpu *gpu);
/* What the display shows of a swapchain of this size, as 0xRRGGBB. */
void window_read(struct window *window, VkExtent2D size, uint32_t *pixels);
/* The connection's socket. */
int window_socket(struct window *window);
