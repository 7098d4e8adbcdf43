// Central differences with consistent mass: what happens at the nodes around the solve for a + drag v.

#import node/motion
#import node/solver

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= part.nodes || is_stalled() {
        return;
    }
    var node = node_at(id.x);
    if OPENS {
        open_consistent(&node);
    }
    if SETS_RIGHT_HAND_SIDE {
        set_right_hand_side(node);
    }
    if CLOSES {
        close(&node);
    }
    if SUMS_MOMENTUM {
        sum_momentum(&node);
    }
    add_to_ledger(node);
}

fn open_consistent(node: ptr<function, Node>) {
    let index = (*node).index;
    (*node).acceleration = load(part.start.acceleration + index);
    (*node).reaction = load(part.start.reaction + index);
    let half_velocity = open(node);
    store(part.start.half_velocity + index, half_velocity);
    (*node).dissipated += 0.5 * now.next_dt * drag() * dot(load(part.start.momentum + index), half_velocity);
}

// Sets the right-hand side, and the first guess: the last solution.
fn set_right_hand_side(node: Node) {
    store(part.start.unbalanced + node.index, steady_load(node.index) + node.varying_load - assembled(node.index));
    let guess = load(part.start.acceleration + node.index) + drag() * node.velocity;
    let prescribed = node.support.acceleration + drag() * node.support.velocity;
    store(part.start.acceleration + node.index, select(guess, prescribed, node.support.holds));
}

// The corners hold the mass times the solution.
fn close(node: ptr<function, Node>) {
    let index = (*node).index;
    let half = 0.5 * now.last_dt;
    let support = (*node).support;
    let before = load(part.start.half_velocity + index);
    let acceleration = (load(part.start.acceleration + index) - drag() * before) * (1.0 / (1.0 + drag() * half));
    (*node).acceleration = select(acceleration, support.acceleration, support.holds);
    (*node).velocity = select(before + half * acceleration, support.velocity, support.holds);
    (*node).reaction = select(Vector(), assembled(index) - load(part.start.unbalanced + index), support.holds);
    (*node).work += half * dot((*node).varying_load + (*node).reaction, before);
    store_state(*node);
}

// The corners hold the mass times the velocity.
fn sum_momentum(node: ptr<function, Node>) {
    let momentum = assembled((*node).index);
    store(part.start.momentum + (*node).index, momentum);
    (*node).dissipated += 0.5 * now.last_dt * drag() * dot(momentum, load(part.start.half_velocity + (*node).index));
}
