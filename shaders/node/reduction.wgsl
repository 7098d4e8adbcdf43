// Combines some numbers from each thread of a workgroup, in a fixed order. The kernel defines `combine`.

#import entry

alias Sums = array<Real, SUMS>;

var<workgroup> pooled: array<Real, SUMS * WORKGROUP>;

// How far a thread goes from one item to its next.
fn stride(thread: Thread) -> u32 {
    return thread.groups.x * WORKGROUP;
}

fn pool(thread: Thread, own: Sums) {
    for (var k = 0u; k < SUMS; k++) {
        pooled[thread.lane * SUMS + k] = own[k];
    }
    workgroupBarrier();
}

// Pools the rows that the workgroups of all the parts have left after the solver's numbers.
fn pool_groups(thread: Thread) {
    var own: Sums;
    for (var group = thread.id.x; group < part.all_groups; group += WORKGROUP) {
        for (var k = 0u; k < SUMS; k++) {
            own[k] = combine(own[k], records[SOLVER_RECORDS + group * SUMS + k]);
        }
    }
    pool(thread, own);
}

fn combined(k: u32) -> Real {
    var result = pooled[k];
    for (var lane = 1u; lane < WORKGROUP; lane++) {
        result = combine(result, pooled[lane * SUMS + k]);
    }
    return result;
}

// Writes the workgroup's results to its row of the table that starts at `first` in `records`.
fn reduce(thread: Thread, own: Sums, first: u32) {
    pool(thread, own);
    for (var k = thread.lane; k < SUMS; k += WORKGROUP) {
        records[first + (part.first_group + thread.group.x) * SUMS + k] = combined(k);
    }
}
