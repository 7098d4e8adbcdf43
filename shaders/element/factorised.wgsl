// hex20 and hex27 by sum factorisation: a field goes from the nodes to the Gauss points one axis at a time, and is
// differentiated there. That takes 6 × 3 products at a point where a table takes 27 × 3, and a few registers.

#import tile/team

// At the thread's point: the three derivatives in parent coordinates, and the value.
alias Field = array<Vector, TERMS>;

const GAUSS = 0.7745966692414834;
// A column for each Gauss point on a line, with the value there of each of the line's three functions. hex20 has the
// linear ones and a bubble, and no bubble on its faces or inside.
const CURVATURE = select(0.3, 0.5, SERENDIPITY);
const VALUES = Tensor(
    CURVATURE + 0.5 * GAUSS, 0.4, CURVATURE - 0.5 * GAUSS,
    select(0.0, 0.5, SERENDIPITY), 1.0, select(0.0, 0.5, SERENDIPITY),
    CURVATURE - 0.5 * GAUSS, 0.4, CURVATURE + 0.5 * GAUSS,
);
// The same, with the slopes of the parabolas through the points themselves.
const SLOPES = Tensor(
    -1.5 / GAUSS, 2.0 / GAUSS, -0.5 / GAUSS,
    -0.5 / GAUSS, 0.0, 0.5 / GAUSS,
    0.5 / GAUSS, -2.0 / GAUSS, 1.5 / GAUSS,
);

// A thread's columns of those two, and of their transposes. They are chosen once for all its elements.
struct Weights {
    values: Tensor,
    slopes: Tensor,
}

var<private> forward: Weights;
var<private> backward: Weights;

fn basis(q: u32, term: u32) -> vec4<Real> {
    return select(vec4<Real>(), vec4<Real>(1.0), vec4(term) == vec4(0u, 1u, 2u, 3u));
}

fn parent_weight(q: u32) -> Real {
    let weights = select(Vector(5.0 / 9.0), Vector(8.0 / 9.0), lattice == vec3(1u));
    return weights.x * weights.y * weights.z;
}

// For each axis, this place's column of a matrix.
fn columns_of(matrix: Tensor) -> Tensor {
    var columns: Tensor;
    for (var axis = 0u; axis < 3u; axis++) {
        columns[axis] = select(select(matrix[0], matrix[1], lattice[axis] == 1u), matrix[2], lattice[axis] == 2u);
    }
    return columns;
}

fn choose_weights() {
    forward = Weights(columns_of(VALUES), columns_of(SLOPES));
    backward = Weights(columns_of(transpose(VALUES)), columns_of(transpose(SLOPES)));
}

fn applied(weights: Tensor, axis: u32) -> Vector {
    return shown_along(axis) * weights[axis];
}

fn is_on_edge(axis: u32) -> bool {
    return all((lattice == vec3(1u)) == (vec3(0u, 1u, 2u) == vec3(axis)));
}

fn coefficients(nodal: Nodal) -> Field {
    var value = nodal[0];
    if SERENDIPITY {
        show(value);
        for (var axis = 0u; axis < 3u; axis++) {
            let line = shown_along(axis);
            value = select(value, value - 0.5 * (line[0] + line[2]), is_on_edge(axis));
        }
    }
    for (var axis = 0u; axis < 3u; axis++) {
        show(value);
        value = applied(forward.values, axis);
    }
    show(value);
    return Field(applied(forward.slopes, 0u), applied(forward.slopes, 1u), applied(forward.slopes, 2u), value);
}

// The transpose of `coefficients`.
fn at_nodes(integrals: Field) -> Nodal {
    var value = integrals[3];
    if READS_SITES {
        for (var axis = 0u; axis < 3u; axis++) {
            show(integrals[axis]);
            value += applied(backward.slopes, axis);
        }
    }
    for (var axis = 0u; axis < 3u; axis++) {
        show(value);
        value = applied(backward.values, axis);
    }
    if SERENDIPITY {
        show(value);
        let of_edges = shown_along(0u)[1] + shown_along(1u)[1] + shown_along(2u)[1];
        value = select(value, value - 0.5 * of_edges, all(lattice != vec3(1u)));
    }
    return Nodal(value);
}
