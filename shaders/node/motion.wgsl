// What both kinds of mass do to a node: v½ = v + Δt/2 a; d′ = d + Δt v½; v′ = v½ + Δt/2 a′.

#import node/node
#import node/walls

// Moves the node through the next step, and returns the velocity that takes it there.
fn open(node: ptr<function, Node>) -> Wide {
    let half = 0.5 * now.next_dt;
    let index = (*node).index;
    let support = (*node).support;
    let start = displacement_of(index);
    var prescribed = start;
    var supported: Vector;
    if MOVING_SUPPORTS {
        prescribed = support.displacement;
        supported = difference(prescribed, start) / now.next_dt;
    }
    var motion = select_wide(advanced((*node).velocity, widened(half * (*node).acceleration)), widened(supported), support.holds);
    if HAS_WALLS {
        motion = advanced(motion, widened(kick_of_walls(node, start, motion.high, now.next_dt, false)));
    }
    (*node).work += half * dot((*node).varying_load + (*node).reaction, motion.high);
    let end = advanced(start, times(widened(Vector(now.next_dt)), motion));
    store_wide(part.start.displacement + index, part.start.displacement_tails + index, select_wide(end, prescribed, support.holds));
    return motion;
}

// Ends the last step, given the acceleration of the node's free axes.
fn accelerate(node: ptr<function, Node>, half_velocity: Wide, acceleration: Vector) {
    let support = (*node).support;
    let velocity = advanced(half_velocity, widened(0.5 * now.last_dt * acceleration));
    (*node).acceleration = select(acceleration, support.acceleration, support.holds);
    (*node).velocity = select_wide(velocity, widened(support.velocity), support.holds);
}
