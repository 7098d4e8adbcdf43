// Vectors and second-order tensors in space. In a plane mesh the entries that couple z to x and y are constant
// zeros, on which the shader compiler spends no work. A tensor is indexed by column, then row.

#import numeric/functions

alias Vector = vec3<Real>;
alias Tensor = mat3x3<Real>;

fn diagonal(value: Real) -> Tensor {
    return Tensor(value, 0.0, 0.0, 0.0, value, 0.0, 0.0, 0.0, value);
}

fn plus_diagonal(a: Tensor, value: Real) -> Tensor {
    return a + diagonal(value);
}

fn plus_identity(a: Tensor) -> Tensor {
    return plus_diagonal(a, 1.0);
}

// Drops what a plane mesh cannot carry.
fn planar(a: Tensor) -> Tensor {
    if PLANE {
        return Tensor(Vector(a[0].xy, 0.0), Vector(a[1].xy, 0.0), Vector(0.0, 0.0, a[2].z));
    } else {
        return a;
    }
}

fn with_zz(a: Tensor, value: Real) -> Tensor {
    return Tensor(a[0], a[1], Vector(a[2].xy, value));
}

fn outer(a: Vector, b: Vector) -> Tensor {
    return planar(Tensor(a * b.x, a * b.y, a * b.z));
}

// A tensor known to be symmetric, from one triangle alone, so that the other is never computed.
fn mirrored(a: Tensor) -> Tensor {
    return Tensor(a[0], Vector(a[0].y, a[1].yz), Vector(a[0].z, a[1].z, a[2].z));
}

fn symmetric_part(a: Tensor) -> Tensor {
    return mirrored((a + transpose(a)) * 0.5);
}

fn trace(a: Tensor) -> Real {
    return a[0].x + a[1].y + a[2].z;
}

fn deviator(a: Tensor) -> Tensor {
    return plus_diagonal(a, trace(a) * (-1.0 / 3.0));
}

// A : B.
fn contract(a: Tensor, b: Tensor) -> Real {
    return dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2]);
}

fn norm_squared(a: Tensor) -> Real {
    return contract(a, a);
}

// det(A) A⁻ᵀ.
fn cofactor(a: Tensor) -> Tensor {
    return Tensor(cross(a[1], a[2]), cross(a[2], a[0]), cross(a[0], a[1]));
}

fn det(a: Tensor) -> Real {
    return dot(a[2], cross(a[0], a[1]));
}

fn inverse(a: Tensor) -> Tensor {
    return transpose(cofactor(a)) * (1.0 / det(a));
}

fn largest_entry(a: Tensor) -> Real {
    let rows = max(max(abs(a[0]), abs(a[1])), abs(a[2]));
    return max(max(rows.x, rows.y), rows.z);
}
