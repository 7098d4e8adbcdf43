// Rigid walls: a node that would pass one within a step has its velocity cut so that it lands on it.

#import node/node

// The gap is small beside a long fall or slide, so it is summed with all the displacement's digits, in x.
fn gap_to(wall: u32, normal: Wide, node: u32, displacement: Wide) -> Real {
    let numbers = part.start.gaps + 2u * (wall * part.nodes + node);
    var gap = Wide(Vector(scalars[numbers]), Vector(scalars[numbers + 1u]));
    let terms = times(displacement, normal);
    for (var i = 0u; i < AXES; i++) {
        gap = plus(gap, Wide(Vector(terms.high[i]), Vector(terms.low[i])));
    }
    return gap.high.x;
}

// The change that the walls make to a velocity.
fn kick_of_walls(node: ptr<function, Node>, displacement: Wide, unhindered: Vector, dt: Real, is_settling: bool) -> Vector {
    // The speed towards each wall that just reaches it.
    var allowed: array<Real, WALLS>;
    var strikes = false;
    for (var wall = 0u; wall < WALLS; wall++) {
        let normal = Wide(WALL_NORMALS[wall], WALL_NORMAL_LOWS[wall]);
        allowed[wall] = gap_to(wall, normal, (*node).index, displacement) / dt;
        strikes |= -dot(unhindered, WALL_NORMALS[wall]) > allowed[wall];
    }
    if !strikes {
        return Vector();
    }

    var change: Vector;
    var kicks: array<Real, WALLS>;
    // In a corner, leaving one wall can carry a node into the next.
    for (var sweep = 0; sweep < WALL_SWEEPS; sweep++) {
        for (var wall = 0u; wall < WALLS; wall++) {
            // A supported node can give way only along its free directions.
            let way = select(WALL_NORMALS[wall], Vector(), (*node).support.holds);
            let excess = -dot(unhindered + change, WALL_NORMALS[wall]) - allowed[wall];
            let kick = select(0.0, excess / dot(way, way), (excess > 0.0) & (dot(way, way) > 1e-12));
            change += kick * way;
            kicks[wall] += kick;
        }
    }
    // This is the loss that closes the scheme's energy balance, and is zero for a node that rests on the wall.
    let loss = -dot(change, (*node).velocity.high + 0.5 * change);
    if is_settling & (loss > RESTING_SPEED * dot(change, change)) {
        return Vector();
    }
    // It is negative only for a node that `settle_on_walls` has slowed, whose loss was counted then.
    (*node).dissipated += (*node).mass * positive_part(loss);
    // The wall also bears the drag on the velocity that it takes away.
    let inertia = (*node).mass * (1.0 + 0.5 * drag() * dt) * select(Real(1.0), 0.5, is_settling);
    for (var wall = 0u; wall < WALLS; wall++) {
        scalars[part.start.ledger + (2u + wall) * part.nodes + (*node).index] += inertia * kicks[wall];
    }
    return change;
}

// For a reading, gives a node that rests on a wall the half of its impulse that is due by then, so that it is at rest.
fn settle_on_walls(node: ptr<function, Node>) {
    let unhindered = (*node).velocity.high + 0.5 * now.last_dt * (*node).acceleration;
    let change = kick_of_walls(node, displacement_of((*node).index), unhindered, now.last_dt, true);
    (*node).velocity = advanced((*node).velocity, widened(0.5 * change));
}
