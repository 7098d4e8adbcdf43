// A reading's sums over the nodes and elements, for each workgroup. It empties the ledgers.

#import node/assembly
#import node/reduction

// The order of the sums.
const STORED = 0u;
const DISSIPATED = 1u;
const KINETIC = 2u;
const STEADY_WORK = 3u;
const MOMENTUM = 4u;
const ANGULAR_MOMENTUM = 7u;
// Then come the work, the dissipation and each wall's impulse.
const LEDGER = 10u;

fn combine(a: Real, b: Real) -> Real {
    return a + b;
}

fn run(thread: Thread) {
    var sums: Sums;
    let counts = select(vec2(part.owned_nodes, part.elements), vec2(0u), is_halted());
    for (var node = thread.id.x; node < counts.x; node += stride(thread)) {
        add_node(node, &sums);
    }
    for (var element = thread.id.x; element < counts.y; element += stride(thread)) {
        sums[STORED] += scalars[part.start.element_results + element];
        if DISSIPATIVE {
            sums[DISSIPATED] += scalars[part.start.element_results + part.elements + element];
        }
        if VISCOUS {
            sums[LEDGER + 1u] += take(part.start.viscous_loss + element);
        }
    }
    reduce(thread, sums, now.reading + FIRST_SUM);
}

fn add_node(node: u32, sums: ptr<function, Sums>) {
    let displacement = load(part.start.displacement + node);
    let velocity = load(part.start.velocity + node);
    var momentum: Vector;
    if CONSISTENT {
        momentum = load(part.start.momentum + node);
    } else {
        momentum = scalars[part.start.mass + node] * velocity;
    }
    // About the lower corner of the mesh.
    let angular_momentum = cross(place(site_of(node)) + displacement, momentum);
    (*sums)[KINETIC] += 0.5 * dot(velocity, momentum);
    (*sums)[STEADY_WORK] += dot(steady_load(node), displacement);
    for (var i = 0u; i < 3u; i++) {
        (*sums)[MOMENTUM + i] += momentum[i];
        (*sums)[ANGULAR_MOMENTUM + i] += angular_momentum[i];
    }
    for (var k = 0u; k < ACCOUNTS; k++) {
        (*sums)[LEDGER + k] += take(part.start.ledger + k * part.nodes + node);
    }
}

fn take(index: u32) -> Real {
    let value = scalars[index];
    scalars[index] = 0.0;
    return value;
}
