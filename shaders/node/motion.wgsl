// What both kinds of mass do to a node: v½ = v + Δt/2 a; d′ = d + Δt v½.

struct Node {
    index: u32,
    mass: Real,
    support: Support,
    varying_load: Vector,
    velocity: Vector,
    acceleration: Vector,
    reaction: Vector,
    // For the ledger.
    work: Real,
    dissipated: Real,
}

fn node_at(index: u32) -> Node {
    let velocity = load(part.start.velocity + index);
    return Node(index, scalars[part.start.mass + index], support_of(index), varying_load(index), velocity, Vector(), Vector(), 0.0, 0.0);
}

fn drag() -> Real {
    if DRAG {
        return now.drag;
    } else {
        return 0.0;
    }
}

// Moves the node through the next step, and returns the velocity that takes it there.
fn open(node: ptr<function, Node>) -> Vector {
    let half = 0.5 * now.next_dt;
    let support = (*node).support;
    let displacement = load(part.start.displacement + (*node).index);
    var prescribed = displacement;
    var motion = select((*node).velocity + half * (*node).acceleration, Vector(), support.holds);
    if MOVING_SUPPORTS {
        prescribed = support.displacement;
        motion = select(motion, (prescribed - displacement) / now.next_dt, support.holds);
    }
    if HAS_WALLS {
        motion = stop_at_walls(node, displacement, motion, now.next_dt, false);
    }
    (*node).work += half * dot((*node).varying_load + (*node).reaction, motion);
    store(part.start.displacement + (*node).index, select(displacement + now.next_dt * motion, prescribed, support.holds));
    return motion;
}

// Leaves the node's state complete.
fn halt(node: Node) {
    store(part.start.velocity + node.index, node.velocity);
    store(part.start.acceleration + node.index, node.acceleration);
    store(part.start.reaction + node.index, node.reaction);
}

// Each node keeps its own accounts until the next reading. Most have nothing to enter.
fn book(node: Node) {
    if KEEPS_LEDGER {
        if node.work != 0.0 {
            scalars[part.start.ledger + node.index] += node.work;
        }
        if node.dissipated != 0.0 {
            scalars[part.start.ledger + part.nodes + node.index] += node.dissipated;
        }
    }
}
