// Sums the tiles' forces at each node.

#import entry
#import node/assembly

fn run(thread: Thread) {
    if thread.id.x < part.nodes {
        store(part.start.reaction + thread.id.x, assembled(thread.id.x));
    }
}
