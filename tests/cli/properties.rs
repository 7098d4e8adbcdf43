//! What must always hold, over seeded random combinations of element, section, law, mass, scheme, load and backend.

use fastrand::Rng;
use nalgebra::{Rotation3, Vector3};

use crate::harness::*;

/// For each property, unless `SINEW_TEST_CASES` asks for another number.
const CASES: u64 = 24;

const SHAPES: [&str; 11] =
    ["tri3", "quad4", "tri6", "quad8", "quad9", "tet4", "wedge6", "hex8", "tet10", "hex20", "hex27"];
/// `S` stands for the unit of stress, and `FIBRE` for a direction.
const LAWS: [&str; 10] = [
    "model = 'linear-elastic', young = '100*S', poisson = 0.3",
    "model = 'log-bulk', a = '30*S', b = '25*S'",
    "model = 'st-venant-kirchhoff', young = '100*S', poisson = 0.2",
    "model = 'neo-hookean', young = '100*S', poisson = 0.4",
    "model = 'stable-neo-hookean', mu = '40*S', lambda = '60*S', fibres = [{ model = 'quadratic', k = '30*S', direction = FIBRE }]",
    "model = 'mooney-rivlin', c10 = '15*S', c01 = '5*S', bulk = '400*S'",
    "model = 'mooney-rivlin', c10 = '20*S', bulk = '200*S', fibres = [{ model = 'holzapfel', k1 = '20*S', k2 = 2, direction = FIBRE }]",
    "model = 'yeoh', c10 = '20*S', c20 = '-2*S', c30 = '1*S', bulk = '200*S'",
    "model = 'custom', energy = '20*S*(I1bar - 3) + 50*S*(J - 1)^2'",
    "model = 'j2-plasticity', young = '100*S', poisson = 0.3, yield_stress = '0.5*S', hardening = '20*S'",
];
const SCHEMES: [&str; 7] = [
    "type = 'explicit'",
    "type = 'explicit'",
    "type = 'implicit', scheme = 'newmark'",
    "type = 'implicit', scheme = 'hht'",
    "type = 'implicit', scheme = 'generalized-alpha'",
    "type = 'implicit', scheme = 'energy-constrained'",
    "type = 'implicit', scheme = 'energy-momentum'",
];
const LOADS: [&str; 5] = ["traction", "pressure", "force", "body_force", "gravity"];

/// A skewed block of about unit size, whose lowest period is about 1.
#[derive(Debug, Clone)]
struct Case {
    shape: &'static str,
    section: Option<&'static str>,
    law: &'static str,
    formulation: &'static str,
    mass: &'static str,
    scheme: &'static str,
    load: &'static str,
    backend: Backend,
    corners: Vec<Vector3<f64>>,
    direction: Vector3<f64>,
    /// The units of length, stress and density.
    units: [f64; 3],
    turn: Rotation3<f64>,
}

fn cases(property: u64) -> impl Iterator<Item = Case> {
    let count = std::env::var("SINEW_TEST_CASES").map_or(CASES, |count| count.parse().unwrap());
    (0..count).map(move |seed| Case::new(&mut Rng::with_seed(property << 32 | seed), seed))
}

impl Case {
    fn new(rng: &mut Rng, seed: u64) -> Self {
        let shape = seed as usize % SHAPES.len();
        let (law, is_solid) = (rng.choice(LAWS).unwrap(), shape >= 5);
        let sections = &["axisymmetric", "plane-strain", "plane-stress"][..if law.contains("j2") { 2 } else { 3 }];
        let section = rng.choice(sections).copied().filter(|_| !is_solid);
        let may_be_mean = matches!(SHAPES[shape], "quad4" | "hex8") && section != Some("plane-stress");
        let mut corner = |k: usize| {
            let unit = Vector3::new([0.0, 1.0, 1.0, 0.0][k % 4], [0.0, 0.0, 1.0, 1.0][k % 4], (k / 4) as f64);
            unit.map(|x| x * (0.85 + 0.3 * rng.f64()))
        };
        Self {
            shape: SHAPES[shape],
            corners: (0..if is_solid { 8 } else { 4 }).map(&mut corner).collect(),
            formulation: if may_be_mean && rng.bool() { "mean-dilatation" } else { "displacement" },
            mass: rng.choice(["lumped", "consistent"]).unwrap(),
            scheme: rng.choice(&SCHEMES[..if law.contains("j2") { 6 } else { 7 }]).unwrap(),
            load: rng.choice(LOADS).unwrap(),
            // A device takes far longer to start than these take to solve.
            backend: if seed.is_multiple_of(4) { rng.choice(backends()).unwrap() } else { CPU },
            direction: Vector3::new(0.3 + rng.f64(), 1.0, f64::from(is_solid) * rng.f64()).normalize(),
            units: [1.0; 3],
            turn: Rotation3::identity(),
            section,
            law,
        }
    }

    fn axes(&self) -> &'static [&'static str] {
        if self.section.is_some() { &["x", "y"] } else { &["x", "y", "z"] }
    }

    fn vector(&self, vector: Vector3<f64>) -> String {
        format!("{:?}", &(self.turn * vector).as_slice()[..self.axes().len()])
    }

    fn time(&self) -> f64 {
        self.units[0] * (self.units[2] / self.units[1]).sqrt()
    }

    fn clamp(&self) -> String {
        format!("{{ on = 'ymin'{} }}", String::from_iter(self.axes().iter().map(|axis| format!(", u{axis} = 0"))))
    }

    /// It strains the body by about a percent. `course` is more keys.
    fn load(&self, course: &str) -> String {
        let [length, stress, density] = self.units;
        let area = length * length;
        let (on, value) = match self.load {
            "traction" => ("ymax", self.vector(self.direction * 0.4 * stress)),
            "pressure" => ("xmax", format!("{:?}", 0.5 * stress)),
            "force" => ("ymax", self.vector(self.direction * 0.02 * stress * area)),
            "body_force" => ("all", self.vector(self.direction * 0.8 * stress / length)),
            _ => ("all", self.vector(self.direction * 0.8 * stress / length / density)),
        };
        format!("{{ on = '{on}', {} = {value}{course} }}", self.load)
    }

    /// The keys of a dynamic stage. An explicit one finds its own steps unless `is_fixed`.
    fn dynamic(&self, duration: f64, is_fixed: bool) -> String {
        let steps = match self.scheme.contains("explicit") {
            true if !is_fixed => String::new(),
            true => format!(", steps = {}", (duration * 4000.0).round()),
            false => format!(", steps = {}, tolerance = 1e-10", (duration * 200.0).round()),
        };
        format!("{}, mass = '{}', frames = 0, duration = {:?}{steps}", self.scheme, self.mass, duration * self.time())
    }

    fn solve(&self, rest: &str) -> Results {
        let Self { shape, formulation, units: [length, stress, density], .. } = self;
        let corners = Vec::from_iter(self.corners.iter().map(|corner| self.vector(corner * *length))).join(", ");
        let layout = match self.section {
            None => "cells = [2, 2, 1]".to_owned(),
            Some("axisymmetric") => "cells = [2, 2], section = 'axisymmetric'".to_owned(),
            Some(section) => format!("cells = [2, 2], section = '{section}', thickness = {length:?}"),
        };
        let fibre = self.vector(if self.section == Some("axisymmetric") { Vector3::y() } else { self.direction });
        let law = self.law.replace('S', &format!("{stress:?}")).replace("FIBRE", &fibre);
        let fields = String::from_iter(self.axes().iter().map(|axis| format!("'u{axis}', 'a{axis}', ")));
        let problem = format!(
            "mesh = {{ corners = [{corners}], element = '{shape}', {layout} }}
            material = [{{ {law}, formulation = '{formulation}', density = {density:?} }}]
            probe = [{{ name = 'top', on = 'ymax', fields = [{fields}'mises'] }}]\n{rest}"
        );
        let results = Folder::with(&problem).attempt(self.backend, &[]);
        // The linear elements of so coarse a mesh may well lock.
        let is_silent = results.warnings().lines().all(|warning| warning.contains("lock"));
        assert!(results.summary["status"] == "completed" && is_silent, "{problem}\n{self:?}\n{}", results.stderr);
        results
    }

    /// The top's mean displacement in each row, turned back and in the first units.
    fn path(&self, results: &Results) -> Vec<Vector3<f64>> {
        let columns = Vec::from_iter(self.axes().iter().map(|axis| results.column(&format!("top.u{axis}"))));
        let row = |row: usize| Vector3::from_fn(|i, _| columns.get(i).map_or(0.0, |column| column[row]));
        (0..columns[0].len()).map(|i| self.turn.inverse() * row(i) / self.units[0]).collect()
    }
}

#[test]
fn a_body_in_free_fall_has_no_stress() {
    for case in cases(1) {
        let pull = if case.section == Some("axisymmetric") { Vector3::y() } else { case.direction } * -3.0;
        let kind = if case.load == "body_force" { "body_force" } else { "gravity" };
        let stage = case.dynamic(0.3, false);
        let results = case.solve(&format!("load = [{{ {kind} = {} }}]\nstage = [{{ {stage} }}]", case.vector(pull)));
        let within = case.backend.within(1e-8, 2e-4);
        assert!(largest(&results.column("top.mises")) < 10.0 * within, "{case:?}");
        assert!((case.path(&results).last().unwrap() - pull * 0.045).norm() < within, "{case:?}");
        assert!((results.column("top.ay")[0] - pull.y).abs() < within, "{case:?}");
    }
}

#[test]
fn a_body_in_equilibrium_stays_at_rest() {
    for case in cases(2) {
        let (clamp, load, stage) = (case.clamp(), case.load(""), case.dynamic(0.5, false));
        let path = case.path(&case.solve(&format!(
            "stage = [{{ type = 'static', tolerance = 1e-11, fix = [{clamp}], load = [{load}] }}, {{ {stage}, keep = true }}]"
        )));
        let drift = largest(&Vec::from_iter(path[1..].iter().map(|later| (later - path[1]).norm())));
        assert!(drift < case.backend.within(1e-7, 2e-3) * path[1].norm(), "{drift} for {case:?}");
    }
}

#[test]
fn an_elastic_cycle_returns_and_does_no_work() {
    for (case, steps) in cases(3).filter(|case| !case.law.contains("j2")).zip((1..4).cycle()) {
        let (clamp, load) = (case.clamp(), case.load(""));
        let results = case.solve(&format!(
            "fix = [{clamp}]\nstage = [{{ type = 'static', load = [{load}] }}, \
            {{ type = 'static', steps = {steps}, fix = [{{ on = 'ymax', uy = 0.015 }}] }}, {{ type = 'static', steps = 2 }}]"
        ));
        let work = results.column("energy.work");
        assert!(case.path(&results).last().unwrap().norm() < 1e-8, "{case:?}");
        assert!(work[work.len() - 1].abs() < 1e-8 * largest(&work) && results.imbalance() < 1e-8, "{case:?}");
    }
}

#[test]
fn the_energy_balance_closes_through_every_kind_of_stage() {
    for case in cases(4) {
        let (clamp, preload) = (case.clamp(), case.load(""));
        let pulse = case.load(", amplitude = [[0, 0], [0.2, 1], [0.4, 0]]");
        let [kept, free] = [0.5, 0.3].map(|duration| case.dynamic(duration, true));
        let results = case.solve(&format!(
            "fix = [{clamp}]\nstage = [{{ type = 'static', load = [{preload}] }}, \
            {{ {kept}, keep = true, load = [{pulse}], damping = {{ mass = 0.5, stiffness = 2e-5 }} }}, \
            {{ {free}, keep = true, fix = [{{ on = 'ymax', ay = '0.2*sin(20*t)' }}] }}, {{ type = 'static', steps = 2 }}]"
        ));
        assert!(results.imbalance() < 0.02, "{} for {case:?}", results.imbalance());
    }
}

#[test]
fn a_change_of_units_or_a_rigid_turn_changes_nothing() {
    for (seed, case) in (0..).zip(cases(5)) {
        let mut rng = Rng::with_seed(seed);
        let units = [3.0, 9.0, 9.0].map(|decades| 10f64.powf(decades * (2.0 * rng.f64() - 1.0)));
        let axis = match case.section {
            Some("axisymmetric") => Vector3::zeros(),
            Some(_) => Vector3::z(),
            None => Vector3::new(rng.f64(), rng.f64(), rng.f64()),
        };
        let other = Case { units, turn: Rotation3::new(axis * 3.0 * rng.f64()), ..case.clone() };
        let [first, second] = [&case, &other].map(|case| {
            let (clamp, load, stage) = (case.clamp(), case.load(""), case.dynamic(0.2, true));
            let results = case.solve(&format!(
                "fix = [{clamp}]\nstage = [{{ type = 'static', tolerance = 1e-10, load = [{load}] }}, {{ {stage} }}]"
            ));
            (case.path(&results), results.last("top.mises") / case.units[1])
        });
        let within = case.backend.within(1e-6, 2e-3);
        let apart = largest(&Vec::from_iter(first.0.iter().zip(&second.0).map(|(a, b)| (a - b).norm())));
        assert!(apart < within * first.0[1].norm() && (first.1 - second.1).abs() < within, "{apart} for {other:?}");
    }
}
