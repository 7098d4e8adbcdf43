// The entry point of every kernel. The kernel defines `run`.

#import bindings

struct Thread {
    @builtin(global_invocation_id) id: vec3<u32>,
    @builtin(local_invocation_index) lane: u32,
    @builtin(workgroup_id) group: vec3<u32>,
    @builtin(num_workgroups) groups: vec3<u32>,
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    run(thread);
    // A driver can lose work and still say that it is done. Only this count shows that.
    if thread.id.x + 1u == thread.groups.x * WORKGROUP {
        atomicAdd(&status[DISPATCHES], 1u);
    }
}
