// Sums the tiles' masses at each node.

#import entry
#import node/assembly

fn run(thread: Thread) {
    if thread.id.x < part.nodes {
        scalars[part.start.mass + thread.id.x] = assembled(thread.id.x).x;
    }
}
