// A tile's lumped mass, or the diagonal of its consistent mass, as the x of its nodes' sums.

#import element/gather
#import tile/assembly

fn has_nothing_to_do() -> bool {
    return false;
}

fn run(thread: Thread) {
    if enter_tile(thread) {
        assemble(thread.lane);
    }
}

fn evaluate() -> Nodal {
    gather_geometry();
    var lumps: Nodal;
    var total: Real;
    var evening: Evening;
    if MAY_FOLD {
        evening = even_out();
    }
    for (var q = 0u; q < POINTS; q++) {
        var mass = mapped(q).weight;
        if MAY_FOLD {
            mass += evening.blend * (evening.mean * parent_weight(q) - mass);
        }
        if VARYING_DENSITY {
            mass *= scalars[of_element(tile.point_masses, q)];
        } else {
            mass *= density();
        }
        if CONSISTENT {
            scalars[of_element(tile.point_masses, q)] = mass;
        }
        total += mass;
        let values = shape_functions(q);
        for (var a = 0u; a < NODES; a++) {
            lumps[a].x += mass * select(values[a].x, square(values[a].x), CONSISTENT || BY_DIAGONAL);
        }
    }
    if BY_DIAGONAL {
        var sum: Real;
        for (var a = 0u; a < NODES; a++) {
            sum += lumps[a].x;
        }
        for (var a = 0u; a < NODES; a++) {
            lumps[a].x *= total / sum;
        }
    }
    return lumps;
}

// A folded element's volumes are blended with an even spread, as in `Model::mass_points`.
struct Evening {
    mean: Real,
    blend: Real,
}

fn even_out() -> Evening {
    var volume: Real;
    var parent: Real;
    var least: Real;
    for (var q = 0u; q < POINTS; q++) {
        let weight = mapped(q).weight;
        volume += weight;
        parent += parent_weight(q);
        least = select(min(least, weight / parent_weight(q)), weight / parent_weight(q), q == 0u);
    }
    let mean = volume / parent;
    let ratio = min(least / mean, LEAST_VOLUME);
    return Evening(mean, (LEAST_VOLUME - ratio) / (1.0 - ratio));
}

fn shape_functions(q: u32) -> Nodal {
    var values: Field;
    for (var a = 0u; a < NODES; a++) {
        values[a].x = basis(q, a).w;
    }
    return at_nodes(values);
}
