// Sums the corners' forces at each node.

#import node/assembly

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < part.nodes {
        store(part.start.reaction + id.x, assembled(id.x));
    }
}
