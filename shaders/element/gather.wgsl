// A thread's element: its nodes, its geometry and the fields on it.

#import bindings
#import element/multilinear if MULTILINEAR
#import element/tabulated if !MULTILINEAR

// A field is taken relative to the first node, so that a rigid shift costs its gradient no digits.
struct Relative {
    first: Vector,
    rest: Field,
}

// A Gauss point.
struct Mapped {
    q: u32,
    // ∂ξ/∂X, with a 1 for z in a plane mesh.
    inverse: Tensor,
    // The volume that the point stands for.
    weight: Real,
    radius: Real,
}

var<private> element: u32;
var<private> nodes: array<u32, 4u * NODE_QUADS>;
var<private> geometry: Relative;

fn enter(index: u32) {
    element = index;
    for (var k = 0u; k < NODE_QUADS; k++) {
        let four = quads[part.start.connectivity + k * part.elements + element];
        for (var i = 0u; i < 4u; i++) {
            nodes[4u * k + i] = four[i];
        }
    }
    let first = sites[nodes[0]];
    var offsets: Field;
    for (var a = 0u; a < NODES; a++) {
        offsets[a] = separation(first, sites[nodes[a]]);
    }
    geometry = Relative(part.origin.xyz + place(first), coefficients(offsets));
}

fn gather(vector: u32) -> Relative {
    var nodal: Field;
    for (var a = 0u; a < NODES; a++) {
        nodal[a] = load(vector + nodes[a]);
    }
    let first = nodal[0];
    for (var a = 0u; a < NODES; a++) {
        nodal[a] -= first;
    }
    return Relative(first, coefficients(nodal));
}

// Leaves a vector at each corner, for the nodes to sum.
fn scatter(nodal: Field) {
    for (var a = 0u; a < NODES; a++) {
        store(part.start.corners + a * part.elements + element, nodal[a]);
    }
}

// Where this element's number `k` lies in an array over the elements.
fn slot(array_start: u32, k: u32) -> u32 {
    return array_start + k * part.elements + element;
}

fn value_at(q: u32, field: Relative) -> Vector {
    var value: Vector;
    for (var a = 0u; a < NODES; a++) {
        value += field.rest[a] * basis(q, a).w;
    }
    return field.first + value;
}

fn parent_gradient(q: u32, field: Relative) -> Tensor {
    var sum: Tensor;
    for (var a = 0u; a < NODES; a++) {
        sum += outer(field.rest[a], basis(q, a).xyz);
    }
    return planar(sum);
}

fn mapped(q: u32) -> Mapped {
    var jacobian = parent_gradient(q, geometry);
    if PLANE {
        jacobian = with_zz(jacobian, 1.0);
    }
    let radius = value_at(q, geometry).x;
    let inverse = transpose(cofactor(jacobian)) * (1.0 / det(jacobian));
    return Mapped(q, inverse, parent_weight(q) * det(jacobian) * depth(radius), radius);
}

// In the reference body.
fn gradient(at: Mapped, field: Relative) -> Tensor {
    let tensor = parent_gradient(at.q, field) * at.inverse;
    if AXISYMMETRIC {
        return with_zz(tensor, value_at(at.q, field).x / at.radius);
    } else {
        return tensor;
    }
}

// Adds a point's share of ∫ P Grad Nₐ dV.
fn integrate(at: Mapped, stress: Tensor, integrals: ptr<function, Field>) {
    let flux = stress * transpose(at.inverse * at.weight);
    for (var a = 0u; a < NODES; a++) {
        (*integrals)[a] += flux * basis(at.q, a).xyz;
        if AXISYMMETRIC {
            (*integrals)[a].x += stress[2].z * (at.weight / at.radius) * basis(at.q, a).w;
        }
    }
}
