// A thread's node: its state, and its share of the energy balance.

#import node/assembly
#import node/supports

struct Node {
    index: u32,
    mass: Real,
    support: Support,
    varying_load: Vector,
    velocity: Wide,
    acceleration: Vector,
    reaction: Vector,
    // For the ledger.
    work: Real,
    dissipated: Real,
}

fn node_at(index: u32) -> Node {
    let velocity = load_wide(part.start.velocity + index, part.start.velocity_tails + index);
    return Node(index, scalars[part.start.mass + index], support_of(index), varying_load(index), velocity, Vector(), Vector(), 0.0, 0.0);
}

fn drag() -> Real {
    if DRAG {
        return now.drag;
    } else {
        return 0.0;
    }
}

fn store_velocity(index: u32, velocity: Wide) {
    store_wide(part.start.velocity + index, part.start.velocity_tails + index, velocity);
}

// Leaves the node's state complete.
fn store_state(node: Node) {
    store_velocity(node.index, node.velocity);
    store(part.start.acceleration + node.index, node.acceleration);
    store(part.start.reaction + node.index, node.reaction);
}

// Each node sums its own work and loss until the next reading. Most have none.
fn add_to_ledger(node: Node) {
    if KEEPS_LEDGER {
        if node.work != 0.0 {
            scalars[part.start.ledger + node.index] += node.work;
        }
        if node.dissipated != 0.0 {
            scalars[part.start.ledger + part.nodes + node.index] += node.dissipated;
        }
    }
}
