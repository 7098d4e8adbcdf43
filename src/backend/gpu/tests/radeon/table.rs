//! The registers, occupancy, arithmetic and traffic of the main kernels, and the bounds that those set on their time.

use super::super::super::arrays::{Draft, Layout};
use super::super::super::grid::Grid;
use super::super::super::tables::{self, View};
use super::super::super::traffic::traffic;
use super::super::super::{conditions, tiling};
use super::assembly::{Slots, Trips};
use super::*;
use crate::mesh::{LocalIndex, Part, Parts};

/// Of a Radeon RX 6800 XT, in each nanosecond.
const SLOTS: f64 = 10_350.0;
const BYTES: f64 = 512.0;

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

/// The mesh as one part, with the threads for each of its tiles.
fn lay_out(Case { model, conditions, .. }: &Case, features: &Features) -> (Part, Layout, usize) {
    let (tiles, workgroup) = tiling::cut(model, features, LIMITS);
    let (part, mut index) = (Parts::new(&model.mesh, &tiles, |_| 0.0).list.remove(0), LocalIndex::new(&model.mesh));
    let mut draft = Draft::new(features.precision, model.dimension());
    let view = View { model, part: &part, local: &index.of(&part), tiles: &[], first_tile: 0 };
    tables::add(&mut draft, view, &Grid::new(model.mesh.bounds(), features.precision), features);
    conditions::add(&mut draft, view, conditions, features);
    (part.clone(), draft.layout, workgroup.threads)
}

/// For each kernel of a step: its threads, and the mean trips of its outer loops.
fn threads_and_trips(model: &Model, part: &Part, workgroup: usize) -> [(f64, Trips); 2] {
    let (element, threads) = (model.blocks[0].element, (part.tiles.len() * workgroup) as f64);
    let (loaded, rim) =
        (part.tiles.iter().map(|tile| tile.node_count).sum::<usize>(), (part.nodes.len() - part.interior) as f64);
    let rounds = part.tiles.iter().map(|tile| tile.elements.len().div_ceil(workgroup / 27)).sum::<usize>();
    let [all, interior, rims] = [loaded, part.interior, loaded - part.interior].map(|count| count as f64 / threads);
    let of_tiles = match tiling::has_team(element.shape) {
        true => Trips { first: vec![], middle: rounds as f64 / part.tiles.len() as f64, last: vec![interior, rims] },
        false => Trips { first: vec![all], middle: element.rule().len() as f64, last: vec![interior, rims] },
    };
    [(threads, of_tiles), (rim, Trips { first: vec![], middle: rims * threads / rim, last: vec![] })]
}

/// Prints a table in Markdown, and leaves each kernel's assembly in `target/radeon`.
#[test]
#[ignore = "needs Mesa's Radeon driver and RADV_FORCE_FAMILY=navi21"]
fn the_main_kernels_fill_the_device() {
    let (radeon, folder) = (Radeon::open(), Path::new(env!("CARGO_MANIFEST_DIR")).join("target/radeon"));
    std::fs::create_dir_all(&folder).unwrap();
    let mut table = "| Case | Kernel | Registers | Workgroup bytes | Waves | Slots | If not turned | Bytes | ns by slots | ns by bytes | Slots of a thread |\n".to_owned();
    table += &("|---".repeat(11) + "|\n");
    for (name, shape, cells, [law, formulation], precision) in MAIN_KERNELS {
        let case = Case::new(&(block(shape, cells, "plane-strain") + &material(law, formulation) + HELD));
        let (features, elements) =
            (Features::new(precision, Some(case.plan())), case.model.mesh.element_count() as f64);
        let (part, layout, workgroup) = lay_out(&case, &features);
        let counts = threads_and_trips(&case.model, &part, workgroup);
        for (((kernel, source), (threads, trips)), label) in
            kernels(&case, precision, Scope::Step).iter().zip(counts).zip(["tiles", "rims"])
        {
            let (used, assembly) = radeon.disassemble(source);
            let of_thread = Slots::of(&assembly, &trips);
            let [slots, bytes] = [threads * of_thread.total(), traffic(*kernel, &part, &layout, &features) as f64]
                .map(|all| all / elements);
            let unturned = radeon.disassemble(&source.replace("select(corotated(k)", "select(Vector()")).1;
            let unturned = threads * Slots::of(&unturned, &trips).total() / elements;
            let (registers, memory, waves) = (used.vector_registers, used.workgroup_bytes, used.waves_per_simd);
            table += &format!(
                "| {name} | {label} | {registers} | {memory} | {waves} | {slots:.0} | {unturned:.0} | {bytes:.0} "
            );
            table += &format!("| {:.3} | {:.3} | {of_thread} |\n", slots / SLOTS, bytes / BYTES);
            std::fs::write(folder.join(format!("{name} {label}.s").replace(' ', "-")), assembly).unwrap();
            assert!(waves >= 4 && used.scratch_bytes == 0, "{name}: {used:?}");
        }
    }
    println!("\n{table}");
}
