// Sums the mass times the correction z at the nodes, and forms r·z, z·M z and, at first, the same size of the load.

#import node/assembly
#import node/reduction
#import node/solver
#import node/supports

fn combine(a: Real, b: Real) -> Real {
    return a + b;
}

fn run(thread: Thread) {
    var sums: Sums;
    let count = select(part.nodes, 0u, is_idle());
    for (var node = thread.id.x; node < count; node += stride(thread)) {
        let product = free_part(node, assembled(node));
        store(part.start.product + node, product);
        let correction = load(part.start.correction + node) * Real(node < part.owned_nodes);
        sums[0] += dot(correction, load(part.start.residual + node));
        sums[1] += dot(correction, product);
        if !ITERATING {
            let unbalanced = free_part(node, load(part.start.unbalanced + node)) * Real(node < part.owned_nodes);
            sums[2] += dot(unbalanced, unbalanced * (1.0 / scalars[part.start.mass + node]));
        }
    }
    reduce(thread, sums, SOLVER_RECORDS);
}
