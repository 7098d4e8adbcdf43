// Rigid walls: a node that would pass one within a step has its velocity cut so that it lands on it.

#import node/node

fn stop_at_walls(node: ptr<function, Node>, displacement: Vector, unhindered: Vector, dt: Real, is_settling: bool) -> Vector {
    // The speed towards each wall that just reaches it.
    var allowed: array<Real, WALLS>;
    var strikes = false;
    for (var wall = 0u; wall < WALLS; wall++) {
        let gap = scalars[part.start.gaps + wall * part.nodes + (*node).index] + dot(displacement, WALL_NORMALS[wall]);
        allowed[wall] = gap / dt;
        strikes |= -dot(unhindered, WALL_NORMALS[wall]) > allowed[wall];
    }
    if !strikes {
        return unhindered;
    }

    var velocity = unhindered;
    var kicks: array<Real, WALLS>;
    // In a corner, leaving one wall can carry a node into the next.
    for (var sweep = 0; sweep < WALL_SWEEPS; sweep++) {
        for (var wall = 0u; wall < WALLS; wall++) {
            // A supported node can give way only along its free directions.
            let way = select(WALL_NORMALS[wall], Vector(), (*node).support.holds);
            let excess = -dot(velocity, WALL_NORMALS[wall]) - allowed[wall];
            let kick = select(0.0, excess / dot(way, way), (excess > 0.0) & (dot(way, way) > 1e-12));
            velocity += kick * way;
            kicks[wall] += kick;
        }
    }
    // This is the loss that closes the scheme's energy balance, and is zero for a node that rests on the wall.
    let change = velocity - unhindered;
    let loss = -dot(change, (*node).velocity + 0.5 * change);
    if is_settling & (loss > RESTING_SPEED * dot(change, change)) {
        return unhindered;
    }
    // It is negative only for a node that `settle_on_walls` has slowed, whose loss was counted then.
    (*node).dissipated += (*node).mass * positive_part(loss);
    // The wall also bears the drag on the velocity that it takes away.
    let inertia = (*node).mass * (1.0 + 0.5 * drag() * dt) * select(Real(1.0), 0.5, is_settling);
    for (var wall = 0u; wall < WALLS; wall++) {
        scalars[part.start.ledger + (2u + wall) * part.nodes + (*node).index] += inertia * kicks[wall];
    }
    return velocity;
}

// For a reading, gives a node that rests on a wall the half of its impulse that is due by then, so that it is at rest.
fn settle_on_walls(node: ptr<function, Node>) {
    let unhindered = (*node).velocity + 0.5 * now.last_dt * (*node).acceleration;
    let displacement = load(part.start.displacement + (*node).index);
    let change = stop_at_walls(node, displacement, unhindered, now.last_dt, true) - unhindered;
    (*node).velocity += 0.5 * change;
}
