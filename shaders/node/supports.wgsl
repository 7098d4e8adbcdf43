// What the supports prescribe at a node.

#import bindings

struct Support {
    holds: vec3<bool>,
    // Now.
    velocity: Vector,
    acceleration: Vector,
    // After the next step, if supports move.
    displacement: Vector,
}

// A node's word has a bit for each held axis, and above those the number of its row among the supported nodes.
fn support_of(node: u32) -> Support {
    var support: Support;
    if SUPPORTS {
        let word = words[part.start.holds + node];
        support.holds = (vec3(word) & vec3(1u, 2u, 4u)) != vec3(0u);
        if MOVING_SUPPORTS {
            if word != 0u {
                for (var i = 0u; i < AXES; i++) {
                    let row = AXES * (word >> 3u) + i;
                    let signal = words[part.start.support_signals + row];
                    let weight = scalars[part.start.support_weights + 2u * row];
                    let offset = scalars[part.start.support_weights + 2u * row + 1u];
                    support.velocity[i] = weight * records[now.support_velocities + signal];
                    support.acceleration[i] = weight * records[now.support_accelerations + signal];
                    support.displacement[i] = offset + weight * records[now.support_targets + signal];
                }
            }
        }
    }
    return support;
}

fn free_part(node: u32, vector: Vector) -> Vector {
    return select(vector, Vector(), support_of(node).holds);
}
