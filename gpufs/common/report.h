/*
 * What a probe writes to the daemon: paragraphs, each of which ends with an empty line. A paragraph
 * is a device's description, as gpufs/worker/probe/probe.h says, or one line:
 *
 *   trying KEY NAME  what follows is about this device
 *   error TEXT       why the device, or before any `trying` the driver, cannot be served
 *   unused TEXT      why the driver has nothing to serve, though nothing is wrong with it
 *   refused WHAT     the sandbox refused this path or call
 *   denied PATH      the mode of this device file keeps the worker out
 *   done             the probe has not crashed
 */
#pragma once

/*
 * A key finds a device again among its driver's, in whatever order they come. It is the UUID in
 * hex, or `none`; then, for the second and later devices that have the same, a dot and a number.
 */
#define DEVICE_KEY_BYTES 48
#define DEVICE_KEY_NONE "none"
#define UUID_DIGITS 32
