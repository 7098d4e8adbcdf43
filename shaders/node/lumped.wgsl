// Central differences with lumped mass at one node: it closes the step that ends now, opens the next, or both.

#import node/motion

fn advance(index: u32, internal_force: Vector) {
    var node = node_at(index);
    if CLOSES {
        close(&node, internal_force);
    } else {
        node.acceleration = load(part.start.acceleration + index);
        node.reaction = load(part.start.reaction + index);
    }
    if OPENS {
        let half_velocity = open(&node);
        store_velocity(index, half_velocity);
        if DRAG {
            node.dissipated += 0.5 * now.next_dt * now.drag * node.mass * dot(node.velocity.high, half_velocity.high);
        }
    } else {
        if HAS_WALLS {
            if now.last_dt > 0.0 {
                settle_on_walls(&node);
            }
        }
        store_state(node);
    }
    add_to_ledger(node);
}

// Brings the velocity from the half step to now, and finds the acceleration and the reactions.
fn close(node: ptr<function, Node>, internal_force: Vector) {
    let half = 0.5 * now.last_dt;
    let mass = (*node).mass;
    let before = (*node).velocity;
    let support = (*node).support;
    let unbalanced = steady_load((*node).index) + (*node).varying_load - internal_force;

    // The drag acts on the velocity at this time, so it never shortens the stable step.
    accelerate(node, before, (unbalanced * (1.0 / mass) - drag() * before.high) * (1.0 / (1.0 + drag() * half)));
    // A support supplies whatever force gives its node the prescribed motion.
    let needed = mass * (support.acceleration + drag() * support.velocity);
    (*node).reaction = select(Vector(), needed - unbalanced, support.holds);
    (*node).work += half * dot((*node).varying_load + (*node).reaction, before.high);
    (*node).dissipated += half * drag() * mass * dot((*node).velocity.high, before.high);
}
