// The largest of the elements' three results, for each workgroup.

#import node/reduction

fn combine(a: Real, b: Real) -> Real {
    return max(a, b);
}

fn run(thread: Thread) {
    var largest: Sums;
    let count = select(part.elements, 0u, is_halted());
    for (var element = thread.id.x; element < count; element += stride(thread)) {
        for (var k = 0u; k < SUMS; k++) {
            largest[k] = max(largest[k], scalars[part.start.element_results + k * part.elements + element]);
        }
    }
    reduce(thread, largest, SOLVER_RECORDS);
}
