// The energy U(J) of laws that split volume from shape, per unit bulk modulus.

struct Volumetric {
    energy: Real,
    // J U′, the Kirchhoff mean stress.
    mean_stress: Real,
    // U″, or zero where that is negative.
    curvature: Real,
}

// The forms are quadratic, log and simo-miehe, in that order.
fn volumetric(form: Real, j: Real, log_j: Real) -> Volumetric {
    if form == 0.0 {
        return Volumetric(0.5 * j * j, j * (j + 1.0), 1.0);
    } else if form == 1.0 {
        return Volumetric(0.5 * log_j * log_j, log_j, positive_part(1.0 - log_j) / square(j + 1.0));
    } else {
        return Volumetric(0.25 * j * j + 0.5 * log_defect(j, log_j), 0.5 * j * (j + 2.0), 0.5 + 0.5 / square(j + 1.0));
    }
}

// Those of a law with this bulk modulus, whose change of shape gives the `spatial` one.
fn split_wave_moduli(volume: Volumetric, bulk: Real, spatial: Real) -> WaveModuli {
    return WaveModuli(0.0, spatial + bulk * abs(volume.mean_stress) * (2.0 / 3.0), bulk * volume.curvature);
}
