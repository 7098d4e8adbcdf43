// Stiffness damping: the second Piola-Kirchhoff stress viscosity ℂ₀ : Ė, with ℂ₀ the stiffness at rest.

#import element/motion
#import element/points

fn viscous_forces(integrals: ptr<function, Field>) {
    let dilatation = viscous_dilatation();
    var power: Real;
    for (var q = 0u; q < POINTS; q++) {
        let at = mapped(q);
        let motion = motion_at(at);
        let stress = viscous_stress(at.q, motion.rate, dilatation);
        integrate(at, motion.f * stress, integrals);
        power += at.weight * contract(stress, motion.rate);
    }
    if STEPPING {
        power = element_sum(Vector(power)).x;
        if speaks_for_element() {
            scalars[among_elements(part.start.viscous_loss, 0u)] += power * now.last_dt;
        }
    }
}

// The element's means of the rate and of the stress that it gives.
fn viscous_dilatation() -> Dilatation {
    if MEAN_DILATATION {
        // The stress is linear in the rate, so one pass gives its mean for any mean rate.
        var sums: vec4<Real>;
        for (var q = 0u; q < POINTS; q++) {
            let at = mapped(q);
            let rate = motion_at(at).rate;
            let by_volume = stress_at_rest(diagonal(1.0 / 3.0), directions_at(at.q));
            sums += at.weight * vec4(trace(rate), contract(by_volume, deviator(rate)), trace(by_volume) / 3.0, 1.0);
        }
        let means = sums / sums.w;
        return Dilatation(means.x, means.y + means.z * means.x);
    } else {
        return Dilatation();
    }
}

fn viscous_stress(q: u32, rate: Tensor, dilatation: Dilatation) -> Tensor {
    var stress = stress_at_rest(rate, directions_at(q));
    if MEAN_DILATATION {
        stress = stress_at_rest(plus_diagonal(deviator(rate), dilatation.change / 3.0), directions_at(q));
        stress = plus_diagonal(deviator(stress), dilatation.mean_stress);
    }
    if PLANE_STRESS {
        let by_thickness = stress_at_rest(with_zz(Tensor(), 1.0), directions_at(q));
        stress -= by_thickness * (stress[2].z / by_thickness[2].z);
    }
    return stress * now.viscosity;
}
