// What the probes need of a reading, with a thread for each short weighted sum.

#import entry
#import numeric/wide

fn run(thread: Thread) {
    if thread.id.x >= part.samples || is_halted() {
        return;
    }
    // Its first term and the one after its last; which component of a vector it takes, or 3 for the history; and
    // whether it takes the low part of a node's displacement.
    let sample = four_words(part.start.samples, thread.id.x);
    var sum: Real;
    for (var term = sample.x; term < sample.y; term++) {
        let index = words[part.start.sample_places + term];
        var value: Real;
        if sample.w != 0u {
            value = displacement_of(index).low[sample.z];
        } else if sample.z < 3u {
            value = load(index)[sample.z];
        } else {
            value = scalars[index];
        }
        sum += scalars[part.start.sample_weights + term] * value;
    }
    records[now.reading + part.first_sample + thread.id.x] = sum;
}
