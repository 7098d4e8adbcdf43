//! The kernels as a real GPU's compiler sees them. Mesa's Radeon driver compiles for any of its chips without one:
//!
//! ```sh
//! RADV_FORCE_FAMILY=navi21 cargo test --release --lib radeon -- --ignored --nocapture
//! ```

mod assembly;
mod driver;
mod spirv;
mod table;

use std::collections::HashSet;

use rayon::prelude::*;

use super::super::features::{Features, Stress};
use super::super::kernel::{Kernel, Setting};
use super::super::schedule::{self, ESTIMATE, Visit};
use super::super::tiling;
use super::*;
use driver::Radeon;

// The compiler would drop products with a modulus of 1.
const RUBBER: &str = "model = 'neo-hookean'\nmu = 40\nlambda = 60";
const METAL: &str = "model = 'j2-plasticity'\nmu = 40\nlambda = 60\nyield_stress = 0.01\nhardening = 10";
const HELD: &str = "[[fix]]\non = 'ymin'\nuy = 0\n";
/// Threads and bytes of a workgroup.
const LIMITS: [usize; 2] = [1024, 64 << 10];

#[derive(Clone, Copy, PartialEq)]
enum Scope {
    /// Those that run in a step with no reading, in their order.
    Step,
    /// Also those of readings, masses, the stable step and the conserving force.
    All,
}

/// Each kernel of a case, with its WGSL.
fn kernels(case: &Case, precision: Precision, scope: Scope) -> Vec<(Kernel, String)> {
    let [stepping, for_forces] = [Some(case.plan()), None]
        .map(|plan| Features { has_interfaces: scope == Scope::All, ..Features::new(precision, plan) });
    let step = |is_read| schedule::kernels(Visit { is_read, ..Visit::PASSING }, &stepping, 1);
    let mut kernels = Vec::from_iter(step(false).into_iter().map(|kernel| (kernel, &stepping)));
    if scope == Scope::Step {
        kernels.retain(|(kernel, _)| !matches!(kernel, Kernel::Pressure | Kernel::Interface));
    } else {
        let others = ESTIMATE.into_iter().chain([Kernel::Mass, Kernel::NodalMass]);
        kernels.extend(step(true).into_iter().chain(others).map(|kernel| (kernel, &stepping)));
        let stress = Stress { is_conserving: case.model.is_elastic(), ..stepping.stress };
        kernels.extend([Kernel::Force { stress, with_energy: false }, Kernel::NodalForce].map(|k| (k, &for_forces)));
    }
    let source = |kernel: Kernel, features| {
        kernel.source(Setting { model: &case.model, features, workgroup: tiling::cut(&case.model, features, LIMITS).1 })
    };
    kernels.into_iter().map(|(kernel, features)| (kernel, source(kernel, features))).collect()
}

/// A body in the plainest stage, and with each mass in one that has damping and every kind of condition.
fn stages(shape: Shape, section: &str, material: &str) -> [(&'static str, Case); 3] {
    let (body, z) = (block(shape, 1, section) + material + HELD, if shape.dimension() == 3 { ", 0" } else { "" });
    let loaded = format!(
        "{body}[[fix]]\non = 'ymax'\nuy = 't^2'\n[[load]]\ngravity = [0, -1{z}]\n[[load]]\non = 'xmax'\npressure = 't'\n\
         [[wall]]\npoint = [2, 0{z}]\nnormal = [-1, 0{z}]"
    );
    let damped = |mass| Case { mass, damping: Damping { mass: 0.1, stiffness: 0.01 }, ..Case::new(&loaded) };
    [("plain", Case::new(&body)), ("damped", damped(Mass::Lumped)), ("consistent", damped(Mass::Consistent))]
}

/// Scratch memory holds what does not fit in registers, and is as slow as any other of the device's memory.
fn assert_no_scratch(bodies: impl IntoIterator<Item = (String, [(&'static str, Case); 3])>) {
    let (radeon, mut seen, mut distinct) = (Radeon::open(), HashSet::new(), Vec::new());
    for (body, stages) in bodies {
        for (stage, case) in stages {
            let kernels = kernels(&case, Precision::F32, Scope::All).into_iter();
            let new = kernels.filter(|(_, source)| seen.insert(source.clone()));
            distinct.extend(new.map(|(kernel, source)| (format!("{body}, {stage}: {kernel:?}"), source)));
        }
    }
    let spill = |(name, source): &(String, String)| {
        let bytes = radeon.statistics(source).scratch_bytes;
        (bytes > 0).then(|| format!("{name}: {bytes} bytes"))
    };
    let spills: Vec<_> = distinct.par_iter().filter_map(spill).collect();
    assert!(spills.is_empty(), "of {} kernels, these use scratch memory:\n{}", distinct.len(), spills.join("\n"));
}

#[test]
#[ignore = "needs Mesa's Radeon driver and RADV_FORCE_FAMILY=navi21"]
fn no_shape_uses_scratch_memory() {
    assert_no_scratch(Shape::SOLIDS.into_iter().flat_map(|shape| {
        let sections: &[&str] = if shape.dimension() == 2 { &["plane-strain", "axisymmetric"] } else { &["solid"] };
        let rubber = material(RUBBER, "");
        sections.iter().map(move |section| (format!("{section} {}", shape.name()), stages(shape, section, &rubber)))
    }));
}

#[test]
#[ignore = "needs Mesa's Radeon driver and RADV_FORCE_FAMILY=navi21"]
fn no_law_uses_scratch_memory() {
    assert_no_scratch(crate::testing::LAWS.iter().flat_map(|(name, law)| {
        [("", ""), (" with mean dilatation", MEAN_DILATATION)]
            .map(|(with, formulation)| (format!("{name}{with}"), stages(Shape::Hex8, "", &material(law, formulation))))
    }));
}

#[test]
#[ignore = "needs Mesa's Radeon driver and RADV_FORCE_FAMILY=navi21"]
fn an_array_beyond_the_registers_shows_as_scratch_memory() {
    let sorting = |space: &str| {
        format!(
            "@group(0) @binding(0) var<storage, read_write> data: array<u32>;
            var<{space}> bins: array<u32, 1024>;
            @compute @workgroup_size(64) fn main(@builtin(local_invocation_index) thread: u32) {{
                for (var i = 0u; i < data[0]; i++) {{ bins[data[thread + i]] += i; }}
                data[thread] = bins[data[thread]];
            }}"
        )
    };
    let radeon = Radeon::open();
    let [private, shared] = ["private", "workgroup"].map(|space| radeon.statistics(&sorting(space)));
    assert!(private.scratch_bytes >= 4096 && private.workgroup_bytes == 0, "{private:?}");
    assert_eq!((shared.scratch_bytes, shared.workgroup_bytes), (0, 4096));
}
