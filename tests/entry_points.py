"""Enables every extension of the first device, and prints the commands that are NULL even so.

usage: entry_points.py VK.XML, with wire/gen in PYTHONPATH
"""

import struct
import sys
from ctypes import CDLL, addressof, byref, c_char_p, c_float, c_uint32, c_void_p
from ctypes import create_string_buffer
from pathlib import Path
from typing import Any

from registry import Registry, depends_met

EXTENSION_BYTES = 260

vulkan = CDLL("libvulkan.so.1")
vulkan.vkGetInstanceProcAddr.restype = vulkan.vkGetDeviceProcAddr.restype = c_void_p
kept: list[Any] = []


def keep(value: Any) -> int:
    kept.append(value)
    return addressof(value)


def record(layout: str, *members: int) -> int:
    return keep(create_string_buffer(struct.pack(layout, *members)))


def strings(names: list[str]) -> tuple[int, int]:
    return len(names), keep((c_char_p * len(names))(*(name.encode() for name in names)))


def extensions(function: Any, *arguments: Any) -> list[str]:
    count, room = c_uint32(1024), create_string_buffer(1024 * EXTENSION_BYTES)
    assert function(*arguments, None, byref(count), room) == 0
    return [room.raw[i * EXTENSION_BYTES:].split(b"\0", 1)[0].decode() for i in range(count.value)]


def main() -> None:
    registry = Registry([Path(sys.argv[1])])
    instance, physical, device = c_void_p(), c_void_p(), c_void_p()
    of_instance = extensions(vulkan.vkEnumerateInstanceExtensionProperties)
    application = record("IPPIPII", 0, 0, 0, 0, 0, 0, 1 << 22 | 4 << 12)
    info = record("IPIPIPIP", 1, 0, 0, application, 0, 0, *strings(of_instance))
    assert vulkan.vkCreateInstance(c_void_p(info), None, byref(instance)) == 0
    assert vulkan.vkEnumeratePhysicalDevices(instance, byref(c_uint32(1)), byref(physical)) >= 0
    of_device = extensions(vulkan.vkEnumerateDeviceExtensionProperties, physical)
    queue = record("IPIIIP", 2, 0, 0, 0, 1, keep(c_float(1)))
    info = record("IPIIPIPIPP", 3, 0, 0, 1, queue, 0, 0, *strings(of_device), 0)
    assert vulkan.vkCreateDevice(physical, c_void_p(info), None, byref(device)) == 0

    present = {*of_instance, *of_device, *(f"VK_VERSION_1_{minor}" for minor in range(4))}
    wanted = {name for r in registry.requirements for name in r.commands
              if r.origin in of_device and depends_met(r.depends, present)}
    for name in sorted(wanted):
        if registry.commands[registry.main_name(name)].params[0].type == "VkPhysicalDevice":
            found = vulkan.vkGetInstanceProcAddr(instance, name.encode())
        else:
            found = vulkan.vkGetDeviceProcAddr(device, name.encode())
        if not found:
            print(name, "is NULL")
    print(len(wanted), "commands")
    vulkan.vkDestroyDevice(device, None)
    vulkan.vkDestroyInstance(instance, None)


if __name__ == "__main__":
    main()
