//! Whole reports, read back as a browser would show them.

use std::fs;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::*;
use crate::element::Shape;
use crate::mesh;
use crate::output::{Folder, Results, Start};

fn block(shape: Shape) -> Mesh {
    let base = [[0.0, 0.0, 0.0], [2.0, 0.0, 0.0], [2.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
    let corners = [base, base.map(|[x, y, _]| [x, y, 1.0])].concat();
    mesh::generate(&corners[..1 << shape.dimension()], &[2, 1, 1][..shape.dimension()], shape).unwrap()
}

fn bare<'a>(summary: &'a Summary, mesh: &'a Mesh) -> Report<'a> {
    Report { summary, facts: &[], newton_iterations: &[], mesh, state: None, modes: &[] }
}

fn html(report: &Report, columns: &[&str], rows: u64, mut value: impl FnMut(f64, usize) -> f64) -> String {
    let folder = tempfile::tempdir().unwrap();
    let columns: Vec<_> = columns.iter().map(|name| name.to_string()).collect();
    let mut results = Results::create(Folder::claim(folder.path(), Start::Fresh).unwrap(), &columns).unwrap();
    for step in 0..rows {
        let time = step as f64 / 10.0;
        results.add_row("swing", step, time, &Vec::from_iter((0..columns.len()).map(|i| value(time, i)))).unwrap();
    }
    results.write_report(report).unwrap();
    fs::read_to_string(folder.path().join("report.html")).unwrap()
}

/// The colours along the middle row of the page's first picture, without the white ground and the grey outline.
fn middle_row(html: &str) -> Vec<[u8; 3]> {
    let data = html.split("base64,").nth(1).unwrap().split('"').next().unwrap();
    let mut decoder = png::Decoder::new(std::io::Cursor::new(BASE64_STANDARD.decode(data).unwrap()));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    (0..reader.info().height / 2).for_each(|_| _ = reader.next_row());
    let (pixels, _) = reader.next_row().unwrap().unwrap().data().as_chunks::<3>();
    pixels.iter().copied().filter(|&[red, _, blue]| red.abs_diff(blue) > 30).collect()
}

#[test]
fn every_element_type_is_drawn_from_blue_to_red() {
    for shape in Shape::SOLIDS {
        let (summary, mesh) = (Summary::default(), block(shape));
        let mises = NodalScalar { values: mesh.coordinates.iter().map(|point| point[0]).collect(), others: Vec::new() };
        let displacement: Vec<_> =
            mesh.coordinates.iter().flat_map(|x| &x[..mesh.dimension]).map(|x| 1e-6 * x).collect();
        let state = Some(State { displacement: &displacement, mises: &mises, plastic_strain: None });
        let page = html(&Report { state, ..bare(&summary, &mesh) }, &[], 0, |_, _| 0.0);
        assert!(page.contains("magnified 50000 times"), "{shape:?}");
        let row = middle_row(&page);
        let ([left_red, _, left_blue], [right_red, _, right_blue]) = (row[5], row[row.len() - 5]);
        assert!(left_blue > left_red && right_red > right_blue, "{shape:?}");
    }
}

#[test]
fn two_materials_meet_without_a_band_between_them() {
    for shape in Shape::SOLIDS {
        let (summary, mut mesh) = (Summary::default(), block(shape));
        let is_right = |nodes: &[u32]| nodes.iter().any(|&node| mesh.coordinates[node as usize][0] > 1.0);
        let sides = Vec::from_iter(mesh.elements().map(|element| usize::from(is_right(element.nodes))));
        mesh.partition(|element| sides[element]);
        let shared = (0..).zip(&mesh.coordinates).filter(|(_, point)| point[0] == 1.0);
        let mises = NodalScalar {
            values: mesh.coordinates.iter().map(|point| if point[0] < 1.0 { 2.0 } else { 200.0 }).collect(),
            others: shared.map(|(node, _)| ([0, node], 2.0)).collect(),
        };
        let displacement = &vec![0.0; mesh.dimension * mesh.node_count()];
        let state = Some(State { displacement, mises: &mises, plastic_strain: None });
        let row = middle_row(&html(&Report { state, ..bare(&summary, &mesh) }, &[], 0, |_, _| 0.0));
        // Only the bands at the two ends of the bar have so much more of one colour than of green.
        let count =
            |channel: usize| row.iter().filter(|pixel| f32::from(pixel[channel]) > 1.7 * f32::from(pixel[1])).count();
        assert!(count(0) > 100 && count(2) > 100 && count(0) + count(2) == row.len(), "{shape:?}");
    }
}

#[test]
fn the_balance_is_total_plus_dissipated_minus_work() {
    let (summary, mesh) = (Summary::default(), block(Shape::Quad4));
    let columns = ["energy.total", "energy.work", "energy.dissipated"];
    let page = html(&bare(&summary, &mesh), &columns, 11, |t, column| [40.0 + 100.0 * t, 400.0 * t, 300.0 * t][column]);
    let balance = page.split("Energy balance").nth(1).unwrap();
    assert!(balance.contains("\n36\n") && balance.contains("\n44\n"), "the axis is that of the constant 40");
}

#[test]
fn stress_is_drawn_against_strain_where_a_probe_has_both() {
    let (summary, mesh) = (Summary::default(), block(Shape::Quad4));
    let page = html(&bare(&summary, &mesh), &["a.1.sxx", "a.1.exx", "a.1.syy", "b.eyy"], 5, |t, _| t);
    assert!(page.contains("a.1: sxx against exx") && !page.contains("syy against"));
}

#[test]
fn a_run_that_blew_up_still_gets_its_page_and_names_stay_text() {
    let name = "<script>".to_string();
    let stages = vec![StageSummary { name: name.clone(), ..StageSummary::default() }];
    let (title, error, warnings) = (name.clone(), Some(name.clone()), vec![name.clone()]);
    let summary = Summary { status: Status::Failed, title, error, warnings, stages, ..Summary::default() };
    let mesh = block(Shape::Hex8);
    for wild in [f64::NAN, f64::INFINITY, 1e308, -1e149, 1e30, 5e-324] {
        for every in [1, 5] {
            let field: Vec<_> = (0..3 * mesh.node_count()).map(|i| if i % every == 0 { wild } else { 0.1 }).collect();
            let mises = NodalScalar { values: field[..mesh.node_count()].to_vec(), others: Vec::new() };
            let state = Some(State { displacement: &field, mises: &mises, plastic_strain: None });
            let modes = &[ModeShape { stage: name.clone(), number: 1, frequency: wild, shape: field.clone() }];
            let (facts, newton_iterations) = (&[(name.clone(), name.clone())], &[vec![3, 25]]);
            let report = Report { state, modes, facts, newton_iterations, ..bare(&summary, &mesh) };
            let page = html(&report, &["<script>.ux"], 5, |t, _| (t - 0.2) * wild);
            assert!(page.contains("Failed") && page.contains("&lt;script&gt;: ux") && !page.contains("<script"));
        }
    }
}

#[test]
fn hundreds_of_noisy_probes_leave_room_for_the_pictures() {
    let (summary, mesh) = (Summary::default(), block(Shape::Quad4));
    let fields = ["ux", "uy", "vx", "vy", "sxx", "exx", "syy", "eyy", "mises"];
    let columns: Vec<_> = (0..400).flat_map(|probe| fields.map(|field| format!("probe {probe}.{field}"))).collect();
    let mut random = fastrand::Rng::with_seed(5);
    let page =
        html(&bare(&summary, &mesh), &Vec::from_iter(columns.iter().map(String::as_str)), 150, |_, _| random.f64());
    assert!(page.len() < 2_500_000, "{} bytes", page.len());
    assert!(page.contains("more curves do not fit"));
}
