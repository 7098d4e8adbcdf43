// Copies one half of a buffer to the other, to measure how fast the device's memory is.

@group(0) @binding(0) var<storage, read_write> data: array<vec4<f32>>;

@compute @workgroup_size(256)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    data[arrayLength(&data) / 2u + id.x] = data[id.x];
}
