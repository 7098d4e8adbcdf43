// The material at the Gauss points of a thread's element.

#import element/gather
#import material/mean_dilatation

// The time since the laws' state was committed.
var<private> elapsed: Real;

fn point_at(at: Mapped, field: Relative) -> Point {
    var point = Point(gradient(at, field), directions_at(at.q), LawState(), elapsed);
    for (var k = 0u; k < STATE; k++) {
        point.state[k] = scalars[of_element(tile.history, at.q * STATE + k)];
    }
    return point;
}

fn directions_at(q: u32) -> Directions {
    var directions: Directions;
    for (var k = 0u; k < DIRECTIONS; k++) {
        if VARYING_DIRECTIONS {
            for (var i = 0u; i < 3u; i++) {
                directions[k][i] = scalars[of_element(tile.directions, 3u * (q * DIRECTIONS + k) + i)];
            }
        } else {
            directions[k] = uniform_directions()[k];
        }
    }
    return directions;
}

fn commit(q: u32, response: Response) {
    if (response.state_changes > 0.0) & has_element() {
        for (var k = 0u; k < STATE; k++) {
            scalars[of_element(tile.history, q * STATE + k)] = response.state[k];
        }
    }
}

// The element's mean change of volume, with no mean stress yet.
fn mean_change(field: Relative) -> Dilatation {
    if MEAN_DILATATION {
        var sums: vec2<Real>;
        for (var q = 0u; q < POINTS; q++) {
            let at = mapped(q);
            sums += at.weight * vec2(volume_change(gradient(at, field)), 1.0);
        }
        return Dilatation(sums.x / sums.y, 0.0);
    } else {
        return Dilatation();
    }
}
