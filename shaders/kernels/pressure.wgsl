// The force of a pressure that follows a face, −∫ p Nₐ n da, with a thread for each corner of each face.

#import entry
#import numeric/wide

fn run(thread: Thread) {
    if thread.id.x >= part.face_corners || is_halted() {
        return;
    }
    // Which face, which of its corners, and the share of a node's load that the force becomes.
    let task = four_words(part.start.face_corners, thread.id.x);
    // The first of its nodes, of its pressures and of its table's numbers; and how many nodes and points it has.
    let face = four_words(part.start.faces, task.x);
    let counts = vec2(face.w & 0xffffu, face.w >> 16u);
    let first = words[part.start.face_nodes + face.x];
    let first_moved = displacement_of(first);

    var force: Vector;
    for (var q = 0u; q < counts.y; q++) {
        // A node has its value, that times the point's weight, and its two derivatives.
        let rows = part.start.face_tables + face.z + 4u * q * counts.x;
        var radius = part.origin.x + place(site_of(first)).x + first_moved.high.x;
        var along: Vector;
        var across: Vector;
        for (var a = 1u; a < counts.x; a++) {
            let node = words[part.start.face_nodes + face.x + a];
            let offset = separation(site_of(first), site_of(node)) + difference(displacement_of(node), first_moved);
            radius += offset.x * scalars[rows + 4u * a];
            along += offset * scalars[rows + 4u * a + 2u];
            across += offset * scalars[rows + 4u * a + 3u];
        }
        if PLANE {
            across = Vector(0.0, 0.0, depth(radius));
        }
        let signal = records[now.load_signals + words[part.start.pressure_signals + face.y + q]];
        let pressure = scalars[part.start.pressures + face.y + q] * signal;
        force -= cross(along, across) * (pressure * scalars[rows + 4u * task.y + 1u]);
    }
    store(part.start.shares + task.z, force);
}
