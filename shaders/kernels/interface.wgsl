// Leaves this part's sums at its interface nodes where the other parts can read them.

#import node/assembly

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    let node = part.private_nodes + id.x;
    if node >= part.nodes {
        return;
    }
    let own = EXCHANGED * quads[part.start.copies + id.x].z;
    exchange[own] = packed(corner_sum(node));
    if VARYING_LOADS {
        exchange[own + 1u] = packed(share_sum(node));
    }
}
