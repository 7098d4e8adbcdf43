// What both kinds of mass do to a node: v½ = v + Δt/2 a; d′ = d + Δt v½.

#import node/node
#import node/walls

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
