// Simo's finite-strain von Mises plasticity: W = μ/2 (tr b̄e − 3) + U(J), with radial return on the trial b̄e.
// The state is εp and C̄p⁻¹ − I, so that b̄e = F̄ C̄p⁻¹ F̄ᵀ.

// A point this close to the yield surface is elastic.
const YIELD_TOLERANCE = select(1e-10, 1e-6, SINGLE);
// Newton's method approaches both of the law's scalar roots from one side, and has them long before this.
const RETURN_ITERATIONS = 30;

fn law(point: Point) -> Response {
    let at = kinematics(point.h);
    let shape = isochoric(at);
    let old = point.state;
    let metric = planar(Tensor(old[1], old[4], old[6], old[4], old[2], old[5], old[6], old[5], old[3]));
    let half_pushed = at.h + metric + at.h * metric;
    let excess = mirrored(half_pushed + transpose(at.h) + half_pushed * transpose(at.h));
    var b = unimodular(shape.scale, excess);
    let mises = MU * sqrt(1.5 * norm_squared(b.deviator));

    var response: Response;
    response.state = old;
    response.has_new_state = mises > flow_stress(old[0]).x * (1.0 + YIELD_TOLERANCE);
    if response.has_new_state {
        let stiffness = 3.0 * MU * b.mean;
        let increment = plastic_increment(mises, stiffness, old[0]);
        let relief = b.deviator * (stiffness * increment / mises);
        let mean_excess = unimodular_mean_excess(b.deviator - relief);
        b = Unimodular(mean_excess + 1.0, b.deviator - relief);

        // Only the change is pulled back, so that the rounding is relative to it.
        let trial_mean_excess = trace(excess) * shape.scale * (1.0 / 3.0) + shape.scale_excess;
        let change = diagonal(mean_excess - trial_mean_excess) - relief;
        let m = metric + mirrored(transpose(shape.inverse) * change * shape.inverse) * (1.0 / shape.scale);
        response.state = LawState(old[0] + increment, m[0].x, m[1].y, m[2].z, m[0].y, m[1].z, m[0].z);
    }

    let volume = volumetric(VOLUMETRIC, at.j, shape.log_j);
    response.stress = plus_diagonal(planar(b.deviator) * MU, BULK * volume.mean_stress) * shape.inverse;
    response.energy = 0.5 * MU * trace_excess(b) + BULK * volume.energy;
    response.plastic_work = plastic_work(response.state[0]);
    response.moduli = split_wave_moduli(volume, BULK, 0.5 * MU * i1_wave_bounds(b).y);
    return response;
}

// The yield stress at a plastic strain, and its slope.
fn flow_stress(strain: Real) -> vec2<Real> {
    let saturated = -SATURATION * exp_m1(-SATURATION_RATE * strain);
    return vec2(YIELD_STRESS + HARDENING * strain + saturated, HARDENING + SATURATION_RATE * (SATURATION - saturated));
}

// The integral of the yield stress over the plastic strain.
fn plastic_work(strain: Real) -> Real {
    let saturating = strain + exp_m1(-SATURATION_RATE * strain) / SATURATION_RATE;
    return (0.5 * HARDENING * strain + YIELD_STRESS) * strain + SATURATION * saturating;
}

// The plastic strain to add, so that the von Mises stress falls from `trial` to the yield stress.
fn plastic_increment(trial: Real, stiffness: Real, strain: Real) -> Real {
    let start = flow_stress(strain);
    var increment = (trial - start.x) / (stiffness + start.y);
    if SATURATION > 0.0 {
        for (var iteration = 0; iteration < RETURN_ITERATIONS; iteration++) {
            let flow = flow_stress(strain + increment);
            let excess = trial - stiffness * increment - flow.x;
            increment += excess / (stiffness + flow.y);
            if excess <= trial * select(1e-12, 1e-5, SINGLE) {
                break;
            }
        }
    }
    return increment;
}

// The x for which (1 + x) I + `deviatoric` has determinant 1: plastic flow keeps the volume.
fn unimodular_mean_excess(deviatoric: Tensor) -> Real {
    let j2 = 0.5 * norm_squared(deviatoric);
    let j3 = det(deviatoric);
    var x = (j2 - j3) * (1.0 / 3.0);
    for (var iteration = 0; iteration < RETURN_ITERATIONS; iteration++) {
        let change = (((x + 3.0) * x + 3.0) * x - j2 * (x + 1.0) + j3) / (3.0 * square(x + 1.0) - j2);
        x -= change;
        if square(change) <= select(1e-17, 1e-9, SINGLE) {
            break;
        }
    }
    return x;
}
