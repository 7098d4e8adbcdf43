//! Every kernel is valid, and translates for Vulkan, Metal and DirectX. None of this needs a device.

use std::collections::HashSet;

use naga::back::{hlsl, msl, spv};
use naga::valid::{Capabilities, ValidationFlags, Validator};

use super::super::features::{Features, Stress};
use super::super::kernel::{Kernel, Setting};
use super::super::schedule::{self, Visit};
use super::super::tiling;
use super::super::wgsl::{self, Shader};
use super::*;
use crate::model::Wall;

fn translate(source: &str, precision: Precision) {
    let module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let capabilities = if precision == Precision::F64 { Capabilities::FLOAT64 } else { Capabilities::empty() };
    let info = Validator::new(ValidationFlags::all(), capabilities).validate(&module);
    let info = info.unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    assert!(!spv::write_vec(&module, &info, &Default::default(), None).unwrap().is_empty());
    // Only Vulkan offers f64.
    if precision == Precision::F32 {
        let options = msl::Options { lang_version: (2, 1), ..Default::default() };
        let (_, metal) = msl::write_string(&module, &info, &options, &Default::default()).unwrap();
        assert!(metal.entry_point_names[0].is_ok());
        let (mut text, options, pipeline) = (String::new(), Default::default(), Default::default());
        let direct = hlsl::Writer::new(&mut text, &options, &pipeline).write(&module, &info, None).unwrap();
        assert!(direct.entry_point_names[0].is_ok());
    }
}

/// Passes over the shaders that are in `seen`.
fn translate_all(model: &Model, features: &Features, kernels: &[Kernel], seen: &mut HashSet<String>) {
    for precision in [Precision::F32, Precision::F64] {
        let features = &Features { precision, ..features.clone() };
        let workgroup = tiling::cut(model, features, [256, 32 << 10]).1;
        for kernel in kernels {
            let source = kernel.source(Setting { model, features, workgroup });
            if seen.insert(source.clone()) {
                translate(&source, precision);
            }
        }
    }
}

fn force(is_viscous: bool, is_conserving: bool) -> Kernel {
    Kernel::Force { stress: Stress { is_viscous, is_conserving }, with_energy: !is_conserving }
}

#[test]
fn every_shape_translates() {
    let mut seen = HashSet::new();
    for shape in Shape::SOLIDS {
        let mut case = Case::new(&(block(shape, 1, "axisymmetric") + &material(NEO_HOOKEAN, "density = '1 + x'")));
        let kernels = [Kernel::Step, force(true, false), Kernel::Stiffening, Kernel::Mass];
        translate_all(&case.model, &Features::new(Precision::F32, Some(case.plan())), &kernels, &mut seen);
        translate_all(&case.model, &Features::new(Precision::F32, None), &[force(true, true)], &mut seen);
        case.mass = Mass::Consistent;
        let kernels = [Kernel::Mass, Kernel::Inertia(super::super::Array::Correction)];
        translate_all(&case.model, &Features::new(Precision::F32, Some(case.plan())), &kernels, &mut seen);
    }
}

#[test]
fn every_law_translates_in_every_formulation_and_regime() {
    let mut seen = HashSet::new();
    for law in laws() {
        let is_elastic = is_elastic(law);
        let plane_stress = is_elastic.then_some((Shape::Quad4, "plane-stress", ""));
        let formulations = [(Shape::Quad4, "plane-strain", ""), (Shape::Hex8, "", MEAN_DILATATION)];
        for (shape, section, formulation) in formulations.into_iter().chain(plane_stress) {
            let case = Case::new(&(block(shape, 1, section) + &material(law, formulation)));
            let kernels = [force(false, false), force(true, is_elastic), Kernel::Stiffening];
            translate_all(&case.model, &Features::new(Precision::F32, Some(case.plan())), &kernels, &mut seen);
        }
    }
}

#[test]
fn merged_shaders_translate_and_do_not_grow_with_each_material() {
    let lengths = [6, 24].map(|squares| {
        let case = super::tiles::patchwork(squares);
        let (features, mut seen) = (Features::new(Precision::F32, Some(case.plan())), HashSet::new());
        translate_all(&case.model, &features, &[Kernel::Step, Kernel::Stiffening, Kernel::Mass], &mut seen);
        seen.iter().map(String::len).sum::<usize>()
    });
    assert!(lengths[1] < lengths[0] * 3 / 2, "{lengths:?}");
}

#[test]
fn every_node_kernel_translates_with_each_feature() {
    let switches: [fn(&mut Features); 8] = [
        |_| {},
        |features| features.has_interfaces = true,
        |features| features.has_supports = true,
        |features| (features.has_supports, features.supports_move) = (true, true),
        |features| (features.has_steady_loads, features.loads_vary) = (true, true),
        |features| features.has_drag = true,
        |features| features.stress.is_viscous = true,
        |features| features.walls.push(Wall { point: [0.0; 3], normal: [0.6, 0.8, 0.0] }),
    ];
    let mut seen = HashSet::new();
    for (shape, mass) in
        [Shape::Tri3, Shape::Tet4].into_iter().flat_map(|shape| [(shape, Mass::Lumped), (shape, Mass::Consistent)])
    {
        let case = Case { mass, ..Case::new(&(block(shape, 1, "axisymmetric") + &material(PLASTIC, ""))) };
        for chosen in switches.chunks(1).chain([&switches[..]]) {
            let mut features = Features::new(Precision::F32, Some(case.plan()));
            chosen.iter().for_each(|switch| switch(&mut features));
            let step = |is_read| schedule::kernels(Visit { is_read, ..Visit::PASSING }, &features, 2);
            let others = vec![Kernel::NodalForce, Kernel::NodalMass, Kernel::Largest, Kernel::Judge, Kernel::Count];
            let kernels: HashSet<Kernel> = [step(true), step(false), others].into_iter().flatten().collect();
            translate_all(&case.model, &features, &Vec::from_iter(kernels), &mut seen);
        }
    }
    translate(wgsl::file("kernels/copy"), Precision::F32);
}

/// The names that follow `prefix` at the start of a line.
fn named(path: &str, prefix: &'static str) -> impl Iterator<Item = &'static str> + use<> {
    wgsl::file(path).lines().filter_map(move |line| line.strip_prefix(prefix)?.split([' ', '(']).next())
}

fn imported(path: &str) -> Vec<&'static str> {
    named(path, "#import ").flat_map(|import| imported(import).into_iter().chain([import])).collect()
}

#[test]
fn each_shader_imports_the_functions_that_it_calls() {
    let paths = || wgsl::FILES.iter().map(|(name, _)| name.trim_end_matches(".wgsl"));
    let libraries = || paths().filter(|path| !path.starts_with("kernels/"));
    for path in paths() {
        let known: HashSet<_> = imported(path).into_iter().chain([path]).flat_map(|path| named(path, "fn ")).collect();
        let code = wgsl::file(path).lines().filter(|line| !line.trim().starts_with("//"));
        let before_brackets = code.flat_map(|line| line.rsplit('(').skip(1));
        let called: HashSet<_> =
            before_brackets.filter_map(|text| text.rsplit(|c: char| !c.is_alphanumeric() && c != '_').next()).collect();
        for function in libraries().flat_map(|library| named(library, "fn ")) {
            // An element tells its team which weights to choose.
            let is_callback = (path, function) == ("tile/team", "choose_weights");
            assert!(
                is_callback || known.contains(function) || !called.contains(function),
                "{path} does not import {function}"
            );
        }
    }
}

#[test]
fn linking_unrolls_chooses_and_drops() {
    let text = "fn unused() {\n}\nfn main() {\n    for (var a = 0u; a < AXES; a++) {\n        if !PLANE {\n            \
                solid(a);\n        } else {\n            flat(a);\n        }\n    }\n}";
    let linked: String = Shader::new(Precision::F32, 2).add(text).link().split_whitespace().collect();
    assert_eq!(linked, "fnmain(){{consta=0u;{flat(a);}}{consta=1u;{flat(a);}}}");
}
