// quad4 and hex8, in the basis 1, ξ, η, ξη, ζ, ξζ, ηζ, ξηζ. Most of its gradients' entries are constant zeros, so a
// gradient takes under half of a table's arithmetic, and no table.

#import tile/solo

// A vector for each basis function.
alias Field = array<Vector, TERMS>;

const GAUSS = 0.5773502691896258;

// The node at the corner whose bits say which coordinates are +1; and the other way round.
fn corner(index: u32) -> u32 {
    return index ^ ((index >> 1u) & 1u);
}

// The gradient of a basis function at a Gauss point, and then its value.
fn basis(q: u32, a: u32) -> vec4<Real> {
    let axes = vec3(1u, 2u, 4u);
    let xi = select(Vector(-GAUSS), Vector(GAUSS), (vec3(corner(q)) & axes) != vec3(0u));
    let has = (vec3(a) & axes) != vec3(0u);
    let factors = select(Vector(1.0), xi, has);
    return vec4(select(Vector(), factors.yzx * factors.zxy, has), factors.x * factors.y * factors.z);
}

fn parent_weight(q: u32) -> Real {
    return 1.0;
}

fn coefficients(nodal: Nodal) -> Field {
    var field: Field;
    for (var a = 0u; a < NODES; a++) {
        field[a] = nodal[corner(a)] * (1.0 / Real(NODES));
    }
    for (var axis = 0u; axis < AXES; axis++) {
        let before = field;
        for (var a = 0u; a < NODES; a++) {
            field[a] = before[a] + before[a ^ (1u << axis)] * select(Real(1.0), -1.0, ((a >> axis) & 1u) == 1u);
        }
    }
    return field;
}

// The transpose of `coefficients`.
fn at_nodes(integrals: Field) -> Nodal {
    var field = integrals;
    for (var axis = 0u; axis < AXES; axis++) {
        let before = field;
        for (var a = 0u; a < NODES; a++) {
            field[a] = before[a] + before[a ^ (1u << axis)] * select(Real(-1.0), 1.0, ((a >> axis) & 1u) == 1u);
        }
    }
    var nodal: Nodal;
    for (var a = 0u; a < NODES; a++) {
        nodal[corner(a)] = field[a] * (1.0 / Real(NODES));
    }
    return nodal;
}
