// Sums the corners' masses at each node.

#import node/assembly

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x < part.nodes {
        scalars[part.start.mass + id.x] = assembled(id.x).x;
    }
}
