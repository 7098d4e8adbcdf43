// What the supports prescribe at a node.

#import numeric/wide

struct Support {
    holds: vec3<bool>,
    // Now.
    velocity: Vector,
    acceleration: Vector,
    // After the next step, if supports move.
    displacement: Wide,
}

// A node's word has a bit for each held axis, and above those the number of its row among the supported nodes.
fn support_of(node: u32) -> Support {
    var support: Support;
    if SUPPORTS {
        let word = words[part.start.holds + node];
        support.holds = (vec3(word) & vec3(1u, 2u, 4u)) != vec3(0u);
        if MOVING_SUPPORTS {
            if word != 0u {
                follow_signals(&support, word >> 3u);
            }
        }
    }
    return support;
}

fn follow_signals(support: ptr<function, Support>, node_row: u32) {
    var weight: Wide;
    var offset: Wide;
    var next: Wide;
    for (var i = 0u; i < AXES; i++) {
        let signal = words[part.start.support_signals + AXES * node_row + i];
        let numbers = part.start.support_weights + 4u * (AXES * node_row + i);
        weight.high[i] = scalars[numbers];
        weight.low[i] = scalars[numbers + 1u];
        offset.high[i] = scalars[numbers + 2u];
        offset.low[i] = scalars[numbers + 3u];
        next.high[i] = records[now.support_targets + signal];
        next.low[i] = records[now.support_target_lows + signal];
        (*support).velocity[i] = weight.high[i] * records[now.support_velocities + signal];
        (*support).acceleration[i] = weight.high[i] * records[now.support_accelerations + signal];
    }
    (*support).displacement = plus(offset, times(weight, next));
}

fn free_part(node: u32, vector: Vector) -> Vector {
    return select(vector, Vector(), support_of(node).holds);
}
