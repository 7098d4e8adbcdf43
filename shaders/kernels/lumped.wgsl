// Central differences with lumped mass. At each node it closes the step that ends now, opens the next, or both.

#import node/motion

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(global_invocation_id) id: vec3<u32>) {
    if id.x >= part.nodes {
        return;
    }
    var node = node_at(id.x);
    if CLOSES {
        close(&node);
    } else {
        node.acceleration = load(part.start.acceleration + node.index);
        node.reaction = load(part.start.reaction + node.index);
    }
    if OPENS {
        let half_velocity = open(&node);
        store(part.start.velocity + node.index, half_velocity);
        if DRAG {
            node.dissipated += 0.5 * now.next_dt * now.drag * node.mass * dot(node.velocity, half_velocity);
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
fn close(node: ptr<function, Node>) {
    let half = 0.5 * now.last_dt;
    let mass = (*node).mass;
    let before = (*node).velocity;
    let support = (*node).support;
    let unbalanced = steady_load((*node).index) + (*node).varying_load - assembled((*node).index);

    // The drag acts on the velocity at this time, so it never shortens the stable step.
    let acceleration = (unbalanced * (1.0 / mass) - drag() * before) * (1.0 / (1.0 + drag() * half));
    (*node).acceleration = select(acceleration, support.acceleration, support.holds);
    (*node).velocity = select(before + half * acceleration, support.velocity, support.holds);
    // A support supplies whatever force gives its node the prescribed motion.
    let needed = mass * (support.acceleration + drag() * support.velocity);
    (*node).reaction = select(Vector(), needed - unbalanced, support.holds);
    (*node).work += half * dot((*node).varying_load + (*node).reaction, before);
    (*node).dissipated += half * drag() * mass * dot((*node).velocity, before);
}
