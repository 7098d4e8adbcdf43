//! Meshes of several tiles, of several kinds in one dispatch, and the bytes that they move.

use super::super::features::Features;
use super::super::{Gpu, Resident, tiling};
use super::stepping::{check_on, steps};
use super::*;
use crate::backend::Backend;

const SWAYING: &str = "[[fix]]\non = 'ymin'\nuy = 0\n[[load]]\non = 'xmax'\npressure = '0.1*sin(9*t)'
    [[probe]]\nname = 'a'\non = 'xmax'\nfields = ['ux', 'sxy', 'plastic_strain']\n";

fn swaying(dimension: usize, mesh_and_materials: &str) -> Case {
    let z = if dimension == 3 { ", '0.2*x*y'" } else { "" };
    Case::new(&format!("{mesh_and_materials}{SWAYING}[[initial]]\nvelocity = ['0.4*y', '-0.2*y*x'{z}]"))
}

fn tile_count(device: &Device, case: &Case) -> usize {
    let resident = Resident::new(device, &case.model, Some(case.plan())).unwrap();
    resident.parts.iter().map(|bound| bound.part.tiles.len()).sum()
}

#[test]
fn every_shape_steps_in_tiles_that_fit_a_small_workgroup() {
    let Some(mut device) = own_device() else { return };
    (device.info.max_workgroup_threads, device.info.max_workgroup_bytes) = (64, 6000);
    for shape in Shape::SOLIDS {
        let cells = if shape.dimension() == 2 { 12 } else { 5 - 2 * usize::from(shape.is_quadratic()) };
        let case = swaying(shape.dimension(), &(block(shape, cells, "plane-strain") + &material(NEO_HOOKEAN, "")));
        assert!(tile_count(&device, &case) > 1, "{}", shape.name());
        check_on(&device, &case, 0.004);
    }
}

#[test]
fn tiles_stay_within_the_workgroup_memory() {
    let damping = Damping { mass: 0.0, stiffness: 1e-3 };
    for (shape, cells) in
        Shape::SOLIDS.into_iter().flat_map(|shape| [(shape, 6), (shape, if shape.dimension() == 2 { 40 } else { 8 })])
    {
        let case = Case { damping, ..Case::new(&(block(shape, cells, "plane-strain") + &material(NEO_HOOKEAN, ""))) };
        for (precision, bytes) in
            [Precision::F32, Precision::F64].into_iter().flat_map(|p| [(p, 16 << 10), (p, 32 << 10)])
        {
            let (tiles, workgroup) =
                tiling::cut(&case.model, &Features::new(precision, Some(case.plan())), [256, bytes]);
            // WebGPU rounds each variable up to 16 bytes.
            assert!((workgroup.workspace * shape.dimension() * precision.bytes()).next_multiple_of(16) + 16 <= bytes);
            let mut elements = Vec::from_iter(tiles.iter().flat_map(|tile| tile.elements.clone()));
            elements.sort_unstable();
            assert!(elements.into_iter().eq(0..case.model.mesh.element_count() as u32));
        }
    }
}

#[test]
fn teams_keep_state_damp_and_solve_for_consistent_mass() {
    let damping = Damping { mass: 0.5, stiffness: 1e-3 };
    for (shape, law, mass) in [(Shape::Hex27, PLASTIC, Mass::Lumped), (Shape::Hex20, HOLZAPFEL, Mass::Consistent)] {
        let case = Case { mass, damping, ..swaying(3, &(block(shape, 3, "") + &material(law, "density = '1 + x'"))) };
        devices().iter().for_each(|device| _ = check_on(device, &case, 0.004));
    }
}

/// A row of squares, every other one in two triangles, each of its own material.
pub fn patchwork(squares: usize) -> Case {
    let nodes = Vec::from_iter((0..=squares).map(|k| format!("[{k}, 0], [{k}, 1]")));
    let elements = Vec::from_iter((0..squares).map(|k| match [1, 3, 4, 2].map(|corner| 2 * k + corner) {
        [a, b, c, d] if k % 2 == 0 => format!("[{a}, {b}, {c}, {d}]"),
        [a, b, c, d] => format!("[{a}, {b}, {c}], [{a}, {c}, {d}]"),
    }));
    let of_square = |k: usize| {
        let law = match k % 3 {
            0 => format!("model = 'neo-hookean'\nmu = {}\nlambda = 2.5", 1.1 + 0.1 * k as f64),
            1 => PLASTIC.replace("0.01", &format!("0.0{k}")),
            _ => HOLZAPFEL.replace("[0, 1, 0]", &format!("[{k}, 1, 0]")),
        };
        material(&law, &format!("density = {}\non = {{ where = 'abs(x - {k}.5) < 0.51' }}", 1 + k))
    };
    Case::new(&format!(
        "[mesh]\nsection = 'plane-strain'\nnodes = [{}]\nelements = [{}]\n{}[[initial]]\nvelocity = ['y', 'sin(x)']
        [[probe]]\nname = 'a'\non = 'all'\nfields = ['sxy', 'plastic_strain']",
        nodes.join(", "),
        elements.join(", "),
        String::from_iter((0..squares).map(of_square))
    ))
}

#[test]
fn any_materials_and_shapes_share_two_dispatches() {
    let case = patchwork(12);
    for device in devices() {
        check_on(device, &case, 0.02);
        let gpu = Gpu::new(device, &case.model).unwrap();
        assert_eq!(gpu.profile(case.plan(), &case.initial, &steps(4..5, 1e-3)).unwrap().dispatches_per_step, 2);
    }
}

#[test]
fn a_node_with_more_corners_than_a_code_can_count_is_shared_by_tiles() {
    let Some(device) = devices().first() else { return };
    let angles = (0..200).map(|k| f64::from(k) * std::f64::consts::TAU / 200.0);
    let nodes = String::from_iter(angles.map(|angle| format!(", [{}, {}]", angle.cos(), angle.sin())));
    let fan = Vec::from_iter((0..200).map(|k| format!("[1, {}, {}]", k + 2, (k + 1) % 200 + 2))).join(", ");
    let mesh = format!("[mesh]\nsection = 'plane-strain'\nnodes = [[0, 0]{nodes}]\nelements = [{fan}]\n");
    let case = Case::new(&(mesh + &material(NEO_HOOKEAN, "density = 3") + "[[initial]]\nvelocity = ['x + 1', 'x*y']"));
    assert!(tile_count(device, &case) >= 4);
    check_on(device, &case, 0.002);
    let mass: f64 = Gpu::new(device, &case.model).unwrap().lumped_mass().unwrap().iter().sum();
    assert_close(&[mass], &[3.0 * 100.0 * (std::f64::consts::TAU / 200.0).sin()], 1e-6, "the polygon's mass");
}

#[test]
fn a_step_moves_few_bytes_in_two_dispatches() {
    let Some(device) = devices().first() else { return };
    // No scheme can move less than the connectivity and one reading and writing of the state.
    for (shape, cells, least, most) in
        [(Shape::Quad4, 100, 64, 105), (Shape::Hex8, 30, 108, 210), (Shape::Tet4, 17, 24, 65)]
    {
        let case = Case::new(
            &(block(shape, cells, "plane-strain") + &material(NEO_HOOKEAN, "") + "[[fix]]\non = 'xmin'\nux = 0"),
        );
        let profile =
            Gpu::new(device, &case.model).unwrap().profile(case.plan(), &case.initial, &steps(4..5, 1e-3)).unwrap();
        let bytes = profile.bytes_per_step as usize / case.model.mesh.element_count();
        assert!((least..=most).contains(&bytes), "{} moves {bytes} bytes", shape.name());
        assert_eq!((profile.dispatches_per_step, profile.parts), (2, 1));
        assert_eq!(profile.phases.len(), if device.info.has_timestamps { 2 } else { 0 });
    }
}
