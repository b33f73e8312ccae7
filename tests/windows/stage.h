/* A window with a swapchain, and numbered pictures to present on it. */
#pragma once

#include "suite.h"
#include "window.h"

#define IMAGES_MAX 16
/* Neither side is a multiple of anything that rows may be padded to. */
#define SMALL ((VkExtent2D){ 67, 45 })

struct stage {
	struct gpu *gpu;
	struct window *window;
	VkSurfaceKHR surface;
	/* A test may change this before stage_renew. */
	VkSwapchainCreateInfoKHR info;
	VkSwapchainKHR swapchain;
	uint32_t image_count;
	VkImage images[IMAGES_MAX];
	VkSemaphore acquired, drawn[IMAGES_MAX];
};

/* Gives the test a device with every extension for windows. */
void gpu_for_windows(struct gpu *gpu);
/* With a FIFO swapchain of the surface's first format. */
void stage_open(struct stage *stage, struct gpu *gpu, VkExtent2D size);
void stage_close(struct stage *stage);
/* Replaces the swapchain with one made from `info`. */
void stage_renew(struct stage *stage);

VkSurfaceCapabilitiesKHR stage_capabilities(const struct stage *stage);
/* These return how many there are. */
uint32_t stage_formats(const struct stage *stage, VkSurfaceFormatKHR formats[16]);
uint32_t stage_modes(const struct stage *stage, VkPresentModeKHR modes[16]);

/* Signals stage->acquired. */
VkResult stage_acquire(struct stage *stage, uint32_t *index);
/* Waits for stage->acquired, and signals the image's semaphore in `drawn`. */
void stage_draw(struct stage *stage, uint32_t index, uint32_t picture);
/* Waits for that semaphore. */
VkResult stage_present(struct stage *stage, uint32_t index, const void *next);
/* Acquires, draws and presents a picture, with this present id. */
void stage_show_with_id(struct stage *stage, uint32_t picture, uint64_t id);
VkResult stage_await_id(const struct stage *stage, uint64_t id, uint64_t timeout);
/* Acquires, draws and presents. Stops at an error. */
VkResult stage_show(struct stage *stage, uint32_t picture);

/* As 0xRRGGBB. Two pictures differ in every pixel. */
uint32_t picture_pixel(uint32_t picture, uint32_t x, uint32_t y);
/* On the monotonic clock. */
uint64_t nanoseconds(void);
