//! Problems for the tests of several modules.

use std::path::Path;
use std::sync::LazyLock;

use crate::element::Shape;
use crate::linear::noise;
use crate::material::laws::DEFINITIONS;
use crate::model::Model;
use crate::problem::Problem;
use crate::stage::Setup;

/// Beside each law's own sample: every kind of fibre, volumetric energy and hardening, and typed energies.
const VARIANTS: [(&str, &str); 9] = [
    (
        "quadratic fibres",
        "model = 'stable-neo-hookean'\nmu = 40\nlambda = 60\nfibres = [{ model = 'quadratic', k = 50, direction = [3, 4, 0] }]",
    ),
    (
        "split holzapfel fibres",
        "model = 'mooney-rivlin'\nc10 = 15\nbulk = 300\nvolumetric = 'simo-miehe'\n\
         fibres = [{ model = 'holzapfel', k1 = 90, k2 = 2, dispersion = 0.2, direction = [3, 4, 0] }]",
    ),
    (
        "holzapfel fibres",
        "model = 'neo-hookean'\nmu = 40\nlambda = 60\n\
         fibres = [{ model = 'holzapfel', k1 = 90, k2 = 2, dispersion = 0.1, direction = [3, 4, 0] }]",
    ),
    (
        "fibres in tension",
        "model = 'yeoh'\nc10 = 20\nc20 = -2\nc30 = 0.5\nbulk = 200\nvolumetric = 'log'\n\
         fibres = [{ model = 'quadratic', k = 50, tension_only = true, direction = [3, 4, 0] }]",
    ),
    ("typed neo-hookean", "model = 'custom'\nenergy = '20*(I1 - 3) - 40*ln(J) + 30*ln(J)^2'"),
    (
        "typed invariants",
        "model = 'custom'\nenergy = 'c*(exp(I1bar - 3) - 1) + 3*(I2bar^1.5 - 3^1.5) + 2*(I2 - 3 - 4*(J - 1)) + 90*(J - 1)^2 \
         + 9*(I4 - 1)^2 + 7*max(I6 - 1, 0)^2'\nconstants = { c = 10 }\ndirections = [[3, 4, 0], [1, 0, 0]]",
    ),
    (
        "typed functions",
        "model = 'custom'\ndirections = [[1, 0, 0], [1, 1, 0]]\nenergy = '8*(I1bar^1.3 - 3) + 4*(I2bar - 3) + 4*(I2 - 2*I1) \
         + 80*(J - 1)^2 + 8*(1 - cos(J - 1)) + tan((J - 1)/9)*sin(J - 1) + 4*exp((I4 - 1)^2/4) + 9*max(I6 - 1, 0)^3 \
         + 9*(sqrt(I6) - 1)^2'",
    ),
    (
        "saturation",
        "model = 'j2-plasticity'\nyoung = 100\npoisson = 0.3\nyield_stress = 1\nhardening = 1\nsaturation_stress = 2\nsaturation_rate = 15",
    ),
    (
        "soft metal",
        "model = 'j2-plasticity'\nmu = 40\nbulk = 80\nyield_stress = 0.012\nhardening = 0.04\nsaturation_stress = 0.024\nsaturation_rate = 15",
    ),
];

/// The name and the keys of every material that the shared suites run.
pub static LAWS: LazyLock<Vec<(&str, String)>> = LazyLock::new(|| {
    let samples = DEFINITIONS.iter().map(|law| (law.name, format!("model = '{}'\n{}", law.name, law.sample)));
    samples.chain(VARIANTS.map(|(name, keys)| (name, keys.to_owned()))).collect()
});

pub fn laws() -> impl Iterator<Item = &'static str> + Clone {
    LAWS.iter().map(|(_, keys)| keys.as_str())
}

pub fn law(name: &str) -> &'static str {
    &LAWS.iter().find(|(other, _)| *other == name).unwrap().1
}

/// Whether the law with these keys can have plane stress and the conserving regime.
pub fn is_elastic(law: &str) -> bool {
    problem(&block(Shape::Hex8, 1, "", law)).materials[0].law.capabilities().is_elastic
}

pub fn problem(text: &str) -> Problem {
    Problem::parse("test", text, Path::new("."), &[]).unwrap()
}

pub fn setup(text: &str) -> Setup {
    Setup::new(problem(text), &mut Vec::new()).unwrap()
}

/// A block of unit size and `cells` along each axis, away from the y axis. `rest` starts with a material's keys.
pub fn block(shape: Shape, cells: usize, section: &str, rest: &str) -> String {
    let geometry = match shape.dimension() {
        2 => format!("origin = [0.5, 0]\nsize = [1, 1]\ncells = [{cells}, {cells}]\nsection = '{section}'"),
        _ => format!("origin = [0.5, 0, 0]\nsize = [1, 1, 1]\ncells = [{cells}, {cells}, {cells}]"),
    };
    format!("[mesh]\nelement = '{}'\n{geometry}\n[[material]]\n{rest}", shape.name())
}

/// The same block's model, with its inner nodes moved at random. Quadratic elements keep straight edges.
pub fn distorted(shape: Shape, cells: usize, section: &str, rest: &str) -> Model {
    let mut model = setup(&block(shape, cells, section, rest)).model;
    let (mesh, dimension) = (&mut model.mesh, shape.dimension());
    let mut shifts = noise(3 * mesh.node_count(), 7);
    mesh.sets.iter().flat_map(|set| &set.nodes).for_each(|&node| shifts[3 * node as usize..][..3].fill(0.0));
    let linear = Shape::SOLIDS
        .into_iter()
        .find(|other| other.dimension() == dimension && other.node_count() == shape.corner_count())
        .unwrap();
    let mut moved = mesh.coordinates.clone();
    for element in mesh.elements() {
        for (&node, &parent) in element.nodes.iter().zip(shape.parent_nodes()) {
            for i in 0..dimension {
                let shift: f64 = linear
                    .at(parent)
                    .values
                    .iter()
                    .zip(element.nodes)
                    .map(|(weight, &corner)| weight * shifts[3 * corner as usize + i])
                    .sum();
                moved[node as usize][i] = mesh.coordinates[node as usize][i] + 0.4 * shift / cells as f64;
            }
        }
    }
    mesh.coordinates = moved;
    model
}

/// A nodal vector from a function of position.
pub fn field(model: &Model, value: impl Fn([f64; 3]) -> [f64; 3]) -> Vec<f64> {
    model.mesh.coordinates.iter().flat_map(|&position| value(position).into_iter().take(model.dimension())).collect()
}
