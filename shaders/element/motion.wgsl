// The fields on a thread's element, and the rate of strain for the regimes that need one.

#import element/gather

var<private> displacement: Relative;
// The velocity, or in the conserving regime the displacement at the start of the step.
var<private> second_field: Relative;
var<private> is_inverted: bool;

// F and Ė; or, over a step, F at its middle and the change of E. For small strains F is the identity.
struct Motion {
    f: Tensor,
    rate: Tensor,
}

// In plane stress both gradients come with zz = 0: no node moves with the thickness.
fn motion_at(at: Mapped) -> Motion {
    var h = gradient(at, displacement);
    var rate = gradient(at, second_field);
    if CONSERVING {
        rate = h - rate;
        h -= rate * 0.5;
    }
    let f = plus_identity(h * Real(!SMALL_STRAIN));
    return Motion(f, symmetric_part(transpose(f) * rate));
}
