// Measures of deformation, each as its difference from the undeformed value.

struct Kinematics {
    h: Tensor,
    // J − 1.
    j: Real,
    // J − 1 − tr H, which is of second order in H.
    j_nonlinear: Real,
    // cof F − I.
    cofactor_excess: Tensor,
}

// An invariant's difference from its value at rest, and its derivative by F.
struct Invariant {
    excess: Real,
    gradient: Tensor,
}

fn kinematics(h: Tensor) -> Kinematics {
    let minors = cofactor(h);
    let j_nonlinear = trace(minors) + dot(h[2], minors[2]);
    return Kinematics(h, trace(h) + j_nonlinear, j_nonlinear, plus_diagonal(minors - transpose(h), trace(h)));
}

// F⁻ᵀ − I.
fn inverse_excess(at: Kinematics) -> Tensor {
    return plus_diagonal(at.cofactor_excess, -at.j) * (1.0 / (at.j + 1.0));
}

// (I + A)(I + A)ᵀ − I.
fn square_excess(a: Tensor) -> Tensor {
    return mirrored(a + transpose(a) + a * transpose(a));
}

// An upper bound on the square of the largest stretch.
fn squared_stretch_bound(at: Kinematics) -> Real {
    return eigenvalue_bound(square_excess(at.h)) + 1.0;
}

// I1 − 3.
fn i1_excess(at: Kinematics) -> Real {
    return 2.0 * trace(at.h) + norm_squared(at.h);
}

// (I1 − 3)/2 − (J − 1), whose first-order terms cancel on paper.
fn distortion(at: Kinematics) -> Real {
    return 0.5 * norm_squared(at.h) - at.j_nonlinear;
}

// I4 for the unit vector `a`.
fn stretch(at: Kinematics, a: Vector) -> Invariant {
    let moved = at.h * a;
    return Invariant(dot(a, moved) + dot(a + moved, moved), outer(a + moved, a) * 2.0);
}
