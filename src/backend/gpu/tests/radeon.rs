//! The kernels as a real GPU's compiler sees them. Mesa's Radeon driver compiles for any of its chips without one:
//!
//! ```sh
//! RADV_FORCE_FAMILY=navi21 cargo test --release --lib radeon -- --ignored --nocapture
//! ```

mod assembly;
mod driver;
mod spirv;

use std::collections::HashSet;

use rayon::prelude::*;

use super::super::features::{Features, Stress};
use super::super::kernel::{Kernel, Setting};
use super::super::schedule::{self, ESTIMATE, Visit};
use super::super::tiling;
use super::*;
use crate::mesh::Parts;
use assembly::{Slots, Trips};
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

/// The name and the WGSL of each kernel of a case with one part.
fn kernels(case: &Case, precision: Precision, scope: Scope) -> Vec<(String, String)> {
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
    kernels.into_iter().map(|(kernel, features)| (format!("{kernel:?}"), source(kernel, features))).collect()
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
            distinct.extend(new.map(|(kernel, source)| (format!("{body}, {stage}: {kernel}"), source)));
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

/// A name, a shape, the cells along an edge, a material's keys and a precision.
const MAIN_KERNELS: [(&str, Shape, usize, [&str; 2], Precision); 9] = [
    ("quad4", Shape::Quad4, 512, [RUBBER, ""], Precision::F32),
    ("hex8", Shape::Hex8, 64, [RUBBER, ""], Precision::F32),
    ("tet4", Shape::Tet4, 32, [RUBBER, ""], Precision::F32),
    ("tet10", Shape::Tet10, 32, [RUBBER, ""], Precision::F32),
    ("hex20", Shape::Hex20, 32, [RUBBER, ""], Precision::F32),
    ("hex27", Shape::Hex27, 32, [RUBBER, ""], Precision::F32),
    ("plastic hex8", Shape::Hex8, 64, [METAL, ""], Precision::F32),
    ("plastic mean-dilatation hex8", Shape::Hex8, 64, [METAL, MEAN_DILATATION], Precision::F32),
    ("hex8 in f64", Shape::Hex8, 64, [RUBBER, ""], Precision::F64),
];

/// For each kernel of a step: its threads for each element, and the mean trips of its outer loops.
fn threads_and_trips(Case { model, .. }: &Case, features: &Features) -> [(f64, Trips); 2] {
    let (tiles, workgroup) = tiling::cut(model, features, LIMITS);
    let (part, element) = (&Parts::new(&model.mesh, &tiles, |_| 0.0).list[0], model.blocks[0].element);
    let (elements, threads) = (model.mesh.element_count() as f64, (tiles.len() * workgroup.threads) as f64);
    let (loaded, rim) =
        (tiles.iter().map(|tile| tile.node_count).sum::<usize>(), (part.nodes.len() - part.interior) as f64);
    let (nodes, points) = (loaded as f64 / threads, element.rule().len() as f64);
    let rounds = tiles.iter().map(|tile| tile.elements.len().div_ceil(workgroup.threads / 27)).sum::<usize>();
    let [interior, rims] = [part.interior, loaded - part.interior].map(|count| count as f64 / threads);
    let trips = match tiling::has_team(element.shape) {
        true => Trips { first: vec![], middle: rounds as f64 / tiles.len() as f64, last: vec![interior, rims] },
        false => Trips { first: vec![nodes], middle: points, last: vec![interior, rims] },
    };
    let copies = Trips { first: vec![], middle: (loaded - part.interior) as f64 / rim, last: vec![] };
    [(threads / elements, trips), (rim / elements, copies)]
}

/// Prints a table in Markdown, and leaves each kernel's assembly in `target/radeon`.
#[test]
#[ignore = "needs Mesa's Radeon driver and RADV_FORCE_FAMILY=navi21"]
fn table_of_the_main_kernels() {
    let (radeon, folder) = (Radeon::open(), Path::new(env!("CARGO_MANIFEST_DIR")).join("target/radeon"));
    std::fs::create_dir_all(&folder).unwrap();
    let mut table =
        "| Case | Kernel | Registers | Workgroup bytes | Scratch bytes | Waves per SIMD | Slots per element | Per thread, by loop |\n\
                     |---|---|---|---|---|---|---|---|\n"
            .to_owned();
    for (name, shape, cells, [law, formulation], precision) in MAIN_KERNELS {
        let case = Case::new(&(block(shape, cells, "plane-strain") + &material(law, formulation) + HELD));
        let kernels = kernels(&case, precision, Scope::Step);
        let counts = threads_and_trips(&case, &Features::new(precision, Some(case.plan())));
        for ((kernel, source), (threads, trips)) in kernels.iter().zip(counts) {
            let kernel = kernel.split(|c: char| !c.is_alphanumeric()).next().unwrap().to_lowercase();
            let (used, assembly) = radeon.disassemble(source);
            let slots = Slots::of(&assembly, &trips);
            table += &format!(
                "| {name} | {kernel} | {} | {} | {} | {} | {:.0} | {slots} |\n",
                used.vector_registers,
                used.workgroup_bytes,
                used.scratch_bytes,
                used.waves_per_simd,
                threads * slots.total()
            );
            std::fs::write(folder.join(format!("{name} {kernel}.s").replace(' ', "-")), assembly).unwrap();
        }
    }
    println!("\n{table}");
}
