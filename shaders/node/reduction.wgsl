// Combines some numbers from each thread of a workgroup, in a fixed order. The kernel defines `combine`.

#import bindings

alias Sums = array<Real, SUMS>;

struct Thread {
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
}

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
