//! Finds probe columns that are only round-off, such as a stress that symmetry makes zero, as opposed to small results.

use std::mem::discriminant;

use crate::backend::Precision;
use crate::problem::{Field, Nodal};
use crate::stage::{Recording, Setup};

/// For each probe's column that holds nothing but round-off in all the `recordings`, the size of its kind of quantity.
pub fn scales(setup: &Setup, recordings: [&Recording; 2], precision: Precision) -> Vec<Option<f64>> {
    // Well above the rounding itself, which builds up over the steps, and above what the solvers leave.
    // Newton's method converges in f64 on any device.
    let noise = if precision == Precision::F32 && setup.problem.has_explicit_stage() { 1e-4 } else { 1e-7 };
    let peak = |name: &str| largest(recordings.iter().flat_map(|run| run.series(name)).map(|(_, value)| value));
    let fields = setup.problem.probes.iter().flat_map(|probe| &probe.fields).map(|field| field.value);
    let columns = Vec::from_iter(fields.zip(setup.probes.names.iter().map(|name| peak(name))));

    // Typical magnitudes: those of a wave that carries the body's largest energy.
    let model = &setup.model;
    let (mass, volume, length) = (model.lumped_mass().iter().sum::<f64>(), model.volume(), model.extent);
    let sound = model.blocks.iter().map(|block| block.sound_speed()).fold(f64::INFINITY, f64::min);
    let speed = (2.0 * peak("energy.total") / mass).sqrt();
    let stress = mass / volume * sound * speed;
    let typical = |field: Field| match field {
        Field::Nodal(quantity, _) => {
            let at_the_end = largest(recordings.iter().flat_map(|run| run.state.nodal(quantity)).copied());
            at_the_end.max(match quantity {
                Nodal::Displacement => speed / sound * length,
                Nodal::Velocity => speed,
                Nodal::Acceleration => speed * sound / length,
                Nodal::Reaction => stress * volume / length,
            })
        }
        Field::Stress(_) | Field::Mises => stress,
        Field::Strain(_) | Field::PlasticStrain => speed / sound,
    };
    let scale = |&(field, own): &(Field, f64)| {
        let alike = columns.iter().filter(|(other, _)| are_alike(field, *other)).map(|(_, peak)| *peak);
        Some(largest(alike).max(typical(field))).filter(|&scale| own <= noise * scale)
    };
    columns.iter().map(scale).collect()
}

fn are_alike(a: Field, b: Field) -> bool {
    match (a, b) {
        (Field::Nodal(a, _), Field::Nodal(b, _)) => a == b,
        _ => discriminant(&a) == discriminant(&b),
    }
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.map(f64::abs).fold(0.0, f64::max)
}
