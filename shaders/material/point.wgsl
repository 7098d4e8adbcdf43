// What the material reads and writes at a Gauss point. `law(Point) -> Response` is traced from Rust, by
// src/backend/gpu/material.rs.

#import numeric/tensor

// All zero at first.
alias LawState = array<Real, max(STATE, 1u)>;
// Unit vectors in the reference body.
alias Directions = array<Vector, max(DIRECTIONS, 1u)>;

struct Point {
    // The displacement gradient H.
    h: Tensor,
    directions: Directions,
    // The committed state, and the time since.
    state: LawState,
    dt: Real,
}

struct Response {
    // H, with the change of thickness in plane stress.
    h: Tensor,
    // The first Piola-Kirchhoff stress.
    stress: Tensor,
    energy: Real,
    dissipated: Real,
    // The material, spatial and volumetric wave modulus.
    moduli: Vector,
    least_j_minus_1: Real,
    state: LawState,
    // Positive if the state differs from the point's.
    state_changes: Real,
    // With mean dilatation: the point's own Kirchhoff mean stress, which gave way to the element's.
    mean_stress: Real,
}

fn with_h(point: Point, h: Tensor) -> Point {
    return Point(h, point.directions, point.state, point.dt);
}

fn is_inside_out(response: Response) -> bool {
    return response.least_j_minus_1 <= -1.0;
}
