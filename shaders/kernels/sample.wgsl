// What the probes need of a reading, with a thread for each short weighted sum.

#import bindings

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= part.samples {
        return;
    }
    // Its first term and the one after its last; and which component of a vector it takes, or 3 for the history.
    let sample = quads[part.start.samples + id.x];
    var sum: Real;
    for (var term = sample.x; term < sample.y; term++) {
        let index = words[part.start.sample_places + term];
        var value: Real;
        if sample.z < 3u {
            value = load(index)[sample.z];
        } else {
            value = scalars[index];
        }
        sum += scalars[part.start.sample_weights + term] * value;
    }
    records[now.reading + part.first_sample + id.x] = sum;
}
