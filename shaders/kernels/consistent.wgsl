// Central differences with consistent mass: what happens at the nodes around the solve for a + drag v.

#import entry
#import node/motion
#import node/solver

fn run(thread: Thread) {
    if thread.id.x >= part.nodes || is_halted() {
        return;
    }
    var node = node_at(thread.id.x);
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
    store_wide(part.start.half_velocity + index, part.start.half_velocity_tails + index, half_velocity);
    (*node).dissipated += 0.5 * now.next_dt * drag() * dot(load(part.start.momentum + index), half_velocity.high);
}

// Sets the right-hand side, and the first guess: the last solution.
fn set_right_hand_side(node: Node) {
    store(part.start.unbalanced + node.index, steady_load(node.index) + node.varying_load - assembled(node.index));
    let guess = load(part.start.acceleration + node.index) + drag() * node.velocity.high;
    let prescribed = node.support.acceleration + drag() * node.support.velocity;
    store(part.start.acceleration + node.index, select(guess, prescribed, node.support.holds));
}

// The tiles' sums are the mass times the solution.
fn close(node: ptr<function, Node>) {
    let index = (*node).index;
    let half = 0.5 * now.last_dt;
    let support = (*node).support;
    let before = load_wide(part.start.half_velocity + index, part.start.half_velocity_tails + index);
    accelerate(node, before, (load(part.start.acceleration + index) - drag() * before.high) * (1.0 / (1.0 + drag() * half)));
    (*node).reaction = select(Vector(), assembled(index) - load(part.start.unbalanced + index), support.holds);
    (*node).work += half * dot((*node).varying_load + (*node).reaction, before.high);
    store_state(*node);
}

// The tiles' sums are the mass times the velocity.
fn sum_momentum(node: ptr<function, Node>) {
    let momentum = assembled((*node).index);
    store(part.start.momentum + (*node).index, momentum);
    (*node).dissipated += 0.5 * now.last_dt * drag() * dot(momentum, load(part.start.half_velocity + (*node).index));
}
