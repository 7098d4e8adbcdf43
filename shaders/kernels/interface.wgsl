// Leaves this part's sums at its interface nodes where the other parts can read them.

#import entry
#import node/assembly

fn run(thread: Thread) {
    let node = part.private_nodes + thread.id.x;
    if node >= part.nodes {
        return;
    }
    let own = EXCHANGED * four_words(part.start.copies, thread.id.x).z;
    exchange[own] = packed(rim_sum(node));
    if VARYING_LOADS {
        exchange[own + 1u] = packed(share_sum(node));
    }
}
