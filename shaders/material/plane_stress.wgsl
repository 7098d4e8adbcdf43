// Finds the change of thickness that leaves no stress across it.

const THICKNESS_ITERATIONS = 50;
// The change of thickness over which the slope is measured. Each iteration cuts the error by about this factor.
const PROBE = select(1e-7, 1e-3, SINGLE);
// The last correction worth making: relative to H, and at least the rounding of a typed energy.
const THICKNESS_TOLERANCE = select(vec2(1e-9, 1e-14), vec2(1e-4, 1e-6), SINGLE);

fn respond_in_plane_stress(point: Point) -> Outcome {
    let area_change = volume_change(with_zz(point.h, 0.0));
    var strain = -THINNING * area_change;
    if !SMALL_STRAIN {
        strain = exp_m1(-THINNING * ln_1p(area_change));
    }
    // For a linear isotropic law that first guess is the answer.
    var is_settled = LINEAR;
    if !LINEAR {
        for (var iteration = 0; (iteration < THICKNESS_ITERATIONS) & !is_settled; iteration++) {
            let change = thickness_correction(point, strain);
            strain += change;
            let size = sqrt(norm_squared(with_zz(point.h, strain)));
            is_settled = abs(change) <= THICKNESS_TOLERANCE.x * size + THICKNESS_TOLERANCE.y;
        }
    }
    let h = with_zz(point.h, strain);
    var response = reinforced_law(with_h(point, h));
    // A sheet gives way through its thickness, so it is no stiffer in volume than a few times in shear.
    let moduli = response.moduli;
    if SMALL_STRAIN {
        response.moduli.volumetric *= moduli.material / (moduli.material + moduli.volumetric);
    } else {
        let shear = moduli.material * square(strain + 1.0) + moduli.spatial;
        response.moduli.volumetric = min(moduli.volumetric, 3.0 * shear / square(volume_change(h) + 1.0));
    }
    return Outcome(response, h, 0.0, !is_settled | is_inside_out(with_zz(h, 0.0)));
}

// One Newton step.
fn thickness_correction(point: Point, strain: Real) -> Real {
    let stress = reinforced_law(with_h(point, with_zz(point.h, strain))).stress[2].z;
    let probed = reinforced_law(with_h(point, with_zz(point.h, strain + PROBE))).stress[2].z;
    let change = -stress * PROBE / abs(probed - stress);
    if SMALL_STRAIN {
        return change;
    } else {
        return clamp(change, -0.5 * (strain + 1.0), strain + 1.0);
    }
}
