// Vectors and second-order tensors in space. In a plane mesh the entries that couple z to x and y are constant
// zeros, on which the shader compiler spends no work. A tensor is indexed by column, then row.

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

// About the largest entry of a symmetric tensor. Dividing by it keeps powers in range in any units.
fn rough_size(a: Tensor) -> Real {
    return max(max(abs(a[0].x), abs(a[1].y)), max(abs(a[2].z), 1e-30)) + abs(a[0].y) + abs(a[0].z) + abs(a[1].z);
}

// An upper bound on the eigenvalues of a symmetric tensor.
fn eigenvalue_bound(a: Tensor) -> Real {
    let size = rough_size(a);
    return trace(a) * (1.0 / 3.0) + size * sqrt(norm_squared(deviator(a) * (1.0 / size)) * (2.0 / 3.0));
}

// An upper bound on the sum of the positive ones.
fn positive_trace_bound(a: Tensor) -> Real {
    let size = rough_size(a);
    let unit = a * (1.0 / size);
    // The sum s of the eigenvalues' sizes obeys s² = |A|² + 2 √(|cof A|² + 2 |det A| s), and is at most √3 |A|.
    var sum = sqrt(3.0 * norm_squared(unit));
    for (var k = 0u; k < 2u; k++) {
        sum = sqrt(norm_squared(unit) + 2.0 * sqrt(norm_squared(cofactor(unit)) + 2.0 * abs(det(unit)) * sum));
    }
    return 0.5 * (trace(a) + size * sum);
}
