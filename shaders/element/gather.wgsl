// A thread's element: its geometry, and fields and integrals on it.

#import element/factorised if TEAMED
#import element/multilinear if MULTILINEAR
#import element/tabulated if TABULATED
#import tile/solo if !TEAMED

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

var<private> geometry: Relative;

fn gather_geometry() {
    var offsets: Nodal;
    for (var k = 0u; k < HELD; k++) {
        offsets[k] = separation_in_tile(site_at(0u), site_at(held_node(k)));
    }
    geometry = Relative(Vector(), coefficients(offsets));
    if AXISYMMETRIC {
        geometry.first = part.origin.xyz + place(site_of(in_part(node_of_code(code(0u)))));
    }
}

// The kernel's field at the thread's nodes, less that at the first.
fn differences() -> Nodal {
    var nodal: Nodal;
    for (var k = 0u; k < HELD; k++) {
        nodal[k] = difference(field_at(held_node(k)), field_at(0u));
    }
    return nodal;
}

// In a body of revolution, z carries the radial motion that stretches the hoop, and the hoop's radial force. So they
// stay radial in an element's own frame.
fn with_hoop(in_frame: Vector, radial: Real) -> Vector {
    if AXISYMMETRIC {
        return Vector(in_frame.xy, radial);
    } else {
        return in_frame;
    }
}

// A displacement or velocity, from its differences in the element's frame and in the mesh's.
fn motion_field(first: Vector, in_frame: Nodal, in_mesh: Nodal) -> Relative {
    var nodal: Nodal;
    for (var k = 0u; k < HELD; k++) {
        nodal[k] = with_hoop(in_frame[k], in_mesh[k].x);
    }
    return Relative(with_hoop(first, first.x), coefficients(nodal));
}

fn value_at(q: u32, field: Relative) -> Vector {
    var value: Vector;
    for (var a = 0u; a < TERMS; a++) {
        value += field.rest[a] * basis(q, a).w;
    }
    return field.first + value;
}

fn parent_gradient(q: u32, field: Relative) -> Tensor {
    var sum: Tensor;
    for (var a = 0u; a < TERMS; a++) {
        sum += outer(field.rest[a], basis(q, a).xyz);
    }
    return planar(sum);
}

// The thread's point `q`.
fn mapped(q: u32) -> Mapped {
    var jacobian = parent_gradient(q, geometry);
    if PLANE {
        jacobian = with_zz(jacobian, 1.0);
    }
    let radius = value_at(q, geometry).x;
    return Mapped(held_point(q), inverse(jacobian), parent_weight(q) * det(jacobian) * depth(radius), radius);
}

// Of a `motion_field`, in the reference body.
fn gradient(at: Mapped, field: Relative) -> Tensor {
    let tensor = parent_gradient(at.q, field) * at.inverse;
    if AXISYMMETRIC {
        return with_zz(tensor, value_at(at.q, field).z / at.radius);
    } else {
        return tensor;
    }
}

// Adds a point's share of ∫ P Grad Nₐ dV.
fn integrate(at: Mapped, stress: Tensor, integrals: ptr<function, Field>) {
    let flux = stress * transpose(at.inverse * at.weight);
    for (var a = 0u; a < TERMS; a++) {
        (*integrals)[a] += unpacked(packed(flux * basis(at.q, a).xyz));
        if AXISYMMETRIC {
            (*integrals)[a].z += stress[2].z * (at.weight / at.radius) * basis(at.q, a).w;
        }
    }
}
