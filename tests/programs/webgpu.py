"""Computes and draws with wgpu, on the first Vulkan adapter. Prints its name and the results."""

import array
import hashlib

import wgpu

COUNT, SIDE = 256, 64
SHADER = """
@group(0) @binding(0) var<storage, read_write> numbers: array<u32>;

@compute @workgroup_size(64)
fn square(@builtin(global_invocation_id) id: vec3u) {
    numbers[id.x] *= numbers[id.x];
}

@vertex
fn corner(@builtin(vertex_index) i: u32) -> @builtin(position) vec4f {
    return vec4f(f32(i & 1) * 2 - 1, f32(i >> 1) * 2 - 1, 0, 1);
}

@fragment
fn shade(@builtin(position) at: vec4f) -> @location(0) vec4f {
    return vec4f(floor(at.xy) / 255, 1, 1);
}
"""


def squares(device: wgpu.GPUDevice, module: wgpu.GPUShaderModule) -> list[int]:
    buffer = device.create_buffer_with_data(
        data=array.array("I", range(COUNT)),
        usage=wgpu.BufferUsage.STORAGE | wgpu.BufferUsage.COPY_SRC)
    pipeline = device.create_compute_pipeline(
        layout="auto", compute={"module": module, "entry_point": "square"})
    encoder = device.create_command_encoder()
    work = encoder.begin_compute_pass()
    work.set_pipeline(pipeline)
    work.set_bind_group(0, device.create_bind_group(
        layout=pipeline.get_bind_group_layout(0),
        entries=[{"binding": 0, "resource": {"buffer": buffer}}]))
    work.dispatch_workgroups(COUNT // 64)
    work.end()
    device.queue.submit([encoder.finish()])
    return list(device.queue.read_buffer(buffer).cast("I"))


def triangle(device: wgpu.GPUDevice, module: wgpu.GPUShaderModule) -> bytes:
    """It covers the lower left half."""
    size = (SIDE, SIDE, 1)
    texture = device.create_texture(
        size=size, format="rgba8unorm",
        usage=wgpu.TextureUsage.RENDER_ATTACHMENT | wgpu.TextureUsage.COPY_SRC)
    pipeline = device.create_render_pipeline(
        layout="auto", vertex={"module": module, "entry_point": "corner"},
        fragment={"module": module, "entry_point": "shade", "targets": [{"format": "rgba8unorm"}]})
    encoder = device.create_command_encoder()
    work = encoder.begin_render_pass(color_attachments=[{
        "view": texture.create_view(), "load_op": "clear", "store_op": "store"}])
    work.set_pipeline(pipeline)
    work.draw(3)
    work.end()
    device.queue.submit([encoder.finish()])
    return bytes(device.queue.read_texture({"texture": texture}, {"bytes_per_row": 4 * SIDE}, size))


def main() -> None:
    adapter = next(found for found in wgpu.gpu.enumerate_adapters_sync()
                   if found.info["backend_type"] == "Vulkan")
    device = adapter.request_device_sync()
    module = device.create_shader_module(code=SHADER)
    pixels = triangle(device, module)
    print("adapter", adapter.info["device"])
    print("features", *sorted(adapter.features))
    print("sum of squares", sum(squares(device, module)))
    for x, y in (5, 50), (50, 5):
        print(f"pixel {x},{y}", *pixels[4 * (y * SIDE + x):][:4])
    print("picture", hashlib.sha256(pixels).hexdigest())


if __name__ == "__main__":
    main()
