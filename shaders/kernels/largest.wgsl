// The largest of the elements' three results, for each workgroup.

#import node/reduction

fn combine(a: Real, b: Real) -> Real {
    return max(a, b);
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var largest: Sums;
    for (var element = thread.id.x; element < part.elements; element += stride(thread)) {
        for (var k = 0u; k < SUMS; k++) {
            largest[k] = max(largest[k], scalars[part.start.element_results + k * part.elements + element]);
        }
    }
    reduce(thread, largest, now.reading);
}
