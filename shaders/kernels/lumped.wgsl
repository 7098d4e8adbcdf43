// Central differences with lumped mass, at the nodes that the tiles have not moved.

#import entry
#import node/lumped

fn run(thread: Thread) {
    let node = select(0u, part.interior_nodes, CLOSES && OPENS) + thread.id.x;
    if node < part.nodes && !is_halted() {
        if CLOSES {
            advance(node, assembled(node));
        } else {
            advance(node, Vector());
        }
    }
}
