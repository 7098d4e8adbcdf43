// What a law reads and writes at a Gauss point. Each law is a function `law(Point) -> Response` that fills in
// everything: what a kernel does not use, the shader compiler drops.

// The law's memory, all zero at first.
alias LawState = array<Real, max(STATE, 1u)>;
// Unit vectors in the reference body.
alias Directions = array<Vector, max(DIRECTIONS, 2u)>;

struct Point {
    // The displacement gradient H.
    h: Tensor,
    directions: Directions,
    state: LawState,
}

// With m = F⁻ᵀn, the acoustic tensor obeys a·Q(n) a ≤ material |n|² + spatial |m|² + volumetric (a·J m)².
struct WaveModuli {
    material: Real,
    spatial: Real,
    volumetric: Real,
}

struct Response {
    // The first Piola-Kirchhoff stress.
    stress: Tensor,
    energy: Real,
    moduli: WaveModuli,
    plastic_work: Real,
    // Whether `state` is set, to replace the point's.
    has_new_state: bool,
    state: LawState,
}

fn elastic(stress: Tensor, energy: Real, moduli: WaveModuli) -> Response {
    return Response(stress, energy, moduli, 0.0, false, LawState());
}

fn with_h(point: Point, h: Tensor) -> Point {
    return Point(h, point.directions, point.state);
}
