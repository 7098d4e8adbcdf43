//! WGSL functions and printed laws against the same on the CPU in f64, by appending a tiny kernel to the real source.

use super::super::wgsl::Shader;
use super::*;
use crate::material::{Material, Points, Want};
use crate::numeric::Tensor;

/// Runs `body` on each row of numbers, which it reads and writes as `row`.
fn evaluate<const N: usize>(device: &Device, shader: &mut Shader, body: &str, rows: &[[f64; N]]) -> Vec<[f64; N]> {
    shader.add(&format!("@group(0) @binding(0) var<storage, read_write> rows: array<array<Real, {N}>>;"));
    shader.add("@compute @workgroup_size(1)\nfn main(@builtin(global_invocation_id) id: vec3<u32>) {");
    shader.add(&format!(" var row = rows[id.x];\n {body}\n rows[id.x] = row;\n}}"));
    let (pipeline, bytes) = (device.compile(&shader.link(), None), device.precision.encode(rows.concat()));
    let buffer = device.storage(bytes.len() as u64).unwrap();
    device.write(&buffer, 0, &bytes);
    let group = device.bind(&pipeline.get_bind_group_layout(0), [buffer.as_entire_binding()]);
    let record = |encoder: &mut wgpu::CommandEncoder| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(rows.len() as u32, 1, 1);
    };
    device.submit(record).unwrap();
    device.precision.decode(&device.read(&[(&buffer, 0..bytes.len() as u64)]).unwrap()[0]).as_chunks().0.to_vec()
}

fn rounded(device: &Device, value: f64) -> f64 {
    device.precision.decode(&device.precision.encode([value]))[0]
}

fn apply(device: &Device, expression: &str, arguments: impl Iterator<Item = f64>) -> Vec<[f64; 2]> {
    let rows: Vec<[f64; 2]> = arguments.map(|x| [x, 0.0]).collect();
    evaluate(
        device,
        Shader::new(device.precision, 3).import("numeric/functions"),
        &format!("let x = row[0]; row[1] = {expression};"),
        &rows,
    )
}

#[test]
fn elementary_functions_keep_their_digits_over_the_whole_range() {
    for device in devices() {
        let (decades, exponent) = (device.by_precision(37.0, 300.0), device.by_precision(86.0, 700.0));
        let geometric =
            |low: f64, high: f64| (0..=400).map(move |k| 10f64.powf(low + (high - low) * f64::from(k) / 400.0));
        let signed = |high: f64| geometric(-15.0, high.log10()).flat_map(|x| [x, -x]);
        let check = |expression: &str, exact: fn(f64) -> f64, arguments: &mut dyn Iterator<Item = f64>| {
            for [x, found] in apply(device, expression, arguments) {
                assert_close(
                    &[found],
                    &[exact(x)],
                    device.by_precision(5e-7, 2e-15),
                    &format!("{expression} at {x:e}"),
                );
            }
        };
        check("ln(x)", f64::ln, &mut geometric(-decades, decades).chain(signed(0.5).map(|x| 1.0 + x)));
        check("ln_1p(x)", f64::ln_1p, &mut signed(0.999).chain(geometric(0.0, decades)));
        check("exponential(x)", f64::exp, &mut signed(exponent));
        check("exp_m1(x)", f64::exp_m1, &mut signed(exponent).chain([-1e4]));
        check("sin_cos(x).x", f64::sin, &mut signed(1.5));
        check("2.0 + sin_cos(x).x", |x| 2.0 + x.sin(), &mut signed(1e3));
        check("2.0 + sin_cos(x).y", |x| 2.0 + x.cos(), &mut signed(1e3));
    }
}

#[test]
fn what_has_no_value_is_not_finite() {
    for device in devices() {
        let logarithms = apply(device, "Real(is_finite(ln(x)))", [-1.0, 0.0, f64::INFINITY, f64::NAN, 2.0].into_iter());
        assert_eq!(logarithms.iter().map(|row| row[1]).collect::<Vec<_>>(), [0.0, 0.0, 0.0, 0.0, 1.0]);
        let powers = apply(device, "exponential(x)", [1e4, -1e4].into_iter());
        assert!(!powers[0][1].is_finite() && powers[1][1] == 0.0, "{powers:?}");
    }
}

/// The most numbers in a law's state that a row has room for.
const ROOM: usize = 48;
type Row = [f64; 15 + ROOM];
const DT: f64 = 0.25;

/// H, the directions and the state go in; the stress, the energies, the wave moduli and the state come out.
const LAW_KERNEL: &str = "
    var point: Point;
    for (var k = 0u; k < 9u; k++) {
        point.h[k % 3u][k / 3u] = row[k];
    }
    for (var k = 0u; k < DIRECTIONS; k++) {
        point.directions[k] = Vector(row[9u + 3u * k], row[10u + 3u * k], row[11u + 3u * k]);
    }
    for (var k = 0u; k < STATE; k++) {
        point.state[k] = row[15u + k];
    }
    point.dt = DT;
    let response = law(point);
    for (var k = 0u; k < 9u; k++) {
        row[k] = response.stress[k % 3u][k / 3u];
    }
    row[9] = response.energy;
    row[10] = response.dissipated;
    for (var k = 0u; k < 3u; k++) {
        row[11u + k] = response.moduli[k];
    }
    for (var k = 0u; k < STATE; k++) {
        row[15u + k] = select(point.state[k], response.state[k], response.state_changes > 0.0);
    }";

fn respond(material: &Material, row: &Row, want: Want) -> Points<f64, 3> {
    let mut points = Points::at_rest(1, material.law.state_len(), 0.0);
    points.given[0].h = Tensor(std::array::from_fn(|i| std::array::from_fn(|j| row[3 * i + j])));
    points.given[0].directions[..2].copy_from_slice(row[9..15].as_chunks().0);
    (points.state, points.dt) = (row[15..][..material.law.state_len()].to_vec(), DT);
    material.respond(&mut points, want);
    points
}

/// A point at about this strain, which a law with a state has reached by way of another.
fn strained(device: &Device, material: &Material, strain: f64, random: &mut fastrand::Rng) -> Row {
    let mut row = [0.0; 15 + ROOM];
    row[9..15].copy_from_slice(&[0.6, 0.0, 0.8, 0.0, 1.0, 0.0]);
    row[..9].fill_with(|| strain * (random.f64() - 0.5));
    let state = respond(material, &row, Want::Stress).new_state;
    row[15..][..state.len()].copy_from_slice(&state);
    row[..9].fill_with(|| strain * (random.f64() - 0.5));
    row.map(|value| rounded(device, value))
}

#[test]
fn every_printed_law_keeps_its_digits_at_small_and_large_strain() {
    let strains = [1e-6, 1e-4, 1e-2, 0.6].map(|strain| [strain; 8]).concat();
    for (device, law) in devices().iter().flat_map(|device| laws().map(move |law| (device, law))) {
        let case = Case::new(&(block(Shape::Hex8, 1, "") + &material(law, "")));
        let (block, mut random) = (&case.model.blocks[0], fastrand::Rng::with_seed(7));
        let rows: Vec<_> =
            strains.iter().map(|&strain| strained(device, &block.material, strain, &mut random)).collect();
        for want in [Want::Energy, Want::WaveModuli] {
            let mut shader = Shader::new(device.precision, 3);
            super::super::material::add(shader.import("material/point").real("DT", DT), block, want);
            let results = evaluate(device, &mut shader, LAW_KERNEL, &rows);
            for ((row, found), &strain) in rows.iter().zip(&results).zip(&strains) {
                let what = format!("{law}\nat {strain} in {}", device.precision);
                compare(device, &block.material, row, found, (strain, want), &what);
            }
        }
    }
}

fn compare(device: &Device, material: &Material, row: &Row, found: &Row, (strain, want): (f64, Want), what: &str) {
    let (rounding, points) = (device.by_precision(4e-6, 1e-13), respond(material, row, want));
    let (expected, mu) = (points.responses[0], material.moduli.mu);
    let largest = expected.stress.0.concat().into_iter().fold(0.0, |largest, value| value.abs().max(largest));
    // A typed energy is rounded relative to its invariants, and plasticity relative to the total strain.
    let scale = if material.law.capabilities().keeps_small_strains { strain } else { 1.0 };
    let tolerance = rounding * (mu * scale / largest).max(1.0);
    assert_close(&found[..9], &expected.stress.0.concat(), tolerance, &format!("the stress of {what}"));
    if want == Want::Energy {
        let energies = [expected.energy, expected.dissipated, mu * scale * scale];
        assert_close(&[found[9], found[10], energies[2]], &energies, rounding, &format!("the energies of {what}"));
    } else {
        let moduli = [expected.moduli.material, expected.moduli.spatial, expected.moduli.volumetric];
        assert_close(&found[11..14], &moduli, 10.0 * rounding, &format!("the wave moduli of {what}"));
    }
    let state = &found[15..][..points.new_state.len()];
    assert_close(state, &points.new_state, 10.0 * rounding, &format!("the state of {what}"));
}
