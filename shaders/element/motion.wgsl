// The fields on a thread's element, and the rate of strain for the regimes that need one.

#import element/corotation if WIDE
#import element/frames if TEAMED
#import element/gather

var<private> displacement: Relative;
// The velocity, or in the conserving regime the displacement at the start of the step.
var<private> second_field: Relative;
var<private> is_inverted: bool;

// Takes both fields in the element's own frame.
fn gather_motion() {
    var second: Nodal;
    if READS_SECOND_FIELD {
        for (var k = 0u; k < HELD; k++) {
            second[k] = second_field_at(held_node(k)) - second_field_at(0u);
        }
    }
    var moved_in_frame: Nodal;
    var second_in_frame = second;
    if WIDE {
        if TEAMED {
            recall_frame();
        } else {
            find_frame();
        }
        if frame.is_turned {
            for (var k = 0u; k < HELD; k++) {
                moved_in_frame[k] = select(corotated(k), Vector(), held_node(k) == 0u);
                second_in_frame[k] = second[k] * frame.rotation;
            }
        } else {
            moved_in_frame = differences();
        }
    } else {
        moved_in_frame = differences();
    }
    displacement = motion_field(field_at(0u).high, moved_in_frame, differences());
    if READS_SECOND_FIELD {
        second_field = motion_field(second_field_at(0u), second_in_frame, second);
    }
}

fn in_mesh_frame(in_frame: Nodal) -> Nodal {
    var forces = in_frame;
    if WIDE {
        if frame.is_turned {
            for (var k = 0u; k < HELD; k++) {
                forces[k] = frame.rotation * forces[k];
            }
        }
    }
    if AXISYMMETRIC {
        for (var k = 0u; k < HELD; k++) {
            forces[k].x += in_frame[k].z;
        }
    }
    return forces;
}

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
