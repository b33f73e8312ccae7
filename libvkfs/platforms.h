/* Vulkan's window-system headers, without those of X11, whose macros take many common names. */
#pragma once

#include <vulkan/vulkan_core.h>

typedef struct xcb_connection_t xcb_connection_t;
typedef uint32_t xcb_window_t, xcb_visualid_t;
/* NOLINTNEXTLINE(bugprone-reserved-identifier): Xlib's own name for it */
typedef struct _XDisplay Display;
typedef unsigned long Window, VisualID;

#include <vulkan/vulkan_wayland.h>
#include <vulkan/vulkan_xcb.h>
#include <vulkan/vulkan_xlib.h>
