// The energy U(J) of laws that split volume from shape, per unit bulk modulus.

struct Volumetric {
    energy: Real,
    // J U′, the Kirchhoff mean stress.
    mean_stress: Real,
    // J² U″, or zero where that is negative.
    modulus: Real,
}

// The forms are quadratic, log and simo-miehe, in that order.
fn volumetric(form: Real, j: Real, log_j: Real) -> Volumetric {
    if form == 0.0 {
        return Volumetric(0.5 * j * j, j * (j + 1.0), square(j + 1.0));
    } else if form == 1.0 {
        return Volumetric(0.5 * log_j * log_j, log_j, positive_part(1.0 - log_j));
    } else {
        return Volumetric(0.25 * j * j + 0.5 * log_defect(j, log_j), 0.5 * j * (j + 2.0), 0.5 * (square(j + 1.0) + 1.0));
    }
}
