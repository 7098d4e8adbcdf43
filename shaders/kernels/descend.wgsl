// Moves the solution of the conjugate gradient method along its next direction, or sets up its first residual.

#import entry
#import node/assembly
#import node/solver
#import node/supports

fn run(thread: Thread) {
    let node = thread.id.x;
    if node >= part.nodes || is_halted() || (ITERATING && is_idle()) {
        return;
    }
    var direction: Vector;
    var image: Vector;
    var residual: Vector;
    if ITERATING {
        direction = load(part.start.correction + node) + records[BETA] * load(part.start.direction + node);
        image = load(part.start.product + node) + records[BETA] * load(part.start.image + node);
        residual = load(part.start.residual + node) - records[ALPHA] * image;
        store(part.start.acceleration + node, load(part.start.acceleration + node) + records[ALPHA] * direction);
    } else {
        residual = free_part(node, load(part.start.unbalanced + node) - assembled(node));
        if node == 0u {
            records[SOLVED] = 0.0;
        }
    }
    store(part.start.direction + node, direction);
    store(part.start.image + node, image);
    store(part.start.residual + node, residual);
    store(part.start.correction + node, residual * (1.0 / scalars[part.start.mass + node]));
}
