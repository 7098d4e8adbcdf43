// Any shape, from a table of the rules of all the mesh's shapes.

#import tile/solo

// A vector for each node.
alias Field = array<Vector, TERMS>;

// For each point, a row for each node and one with the weight.
@group(0) @binding(1) var<uniform> table: array<vec4<Real>, TABLE_ROWS>;

// The gradient of a basis function at a Gauss point, and then its value.
fn basis(q: u32, a: u32) -> vec4<Real> {
    let row = table[FIRST_ROW + q * (NODES + 1u) + a];
    return vec4(unpacked(packed(row.xyz)), row.w);
}

fn parent_weight(q: u32) -> Real {
    return table[FIRST_ROW + q * (NODES + 1u) + NODES].w;
}

fn coefficients(nodal: Nodal) -> Field {
    return nodal;
}

fn at_nodes(integrals: Field) -> Nodal {
    return integrals;
}
