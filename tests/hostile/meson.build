executable('scribble', 'scribble.c', dependencies: [wire, threads])
shared_module('driver', 'driver.c', dependencies: [vulkan_headers, dependency('dl')])
