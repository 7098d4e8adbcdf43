//! The host backends against exact results, derivatives and each other.

use approx::assert_relative_eq;
use nalgebra::{DMatrix, Matrix3, Rotation3, Vector3};

use super::cpu::{Cpu, Instructions};
use super::reference::Reference;
use super::*;
use crate::element::Shape;
use crate::linear::{axpy, dot, noise, norm};
use crate::material::Fibres;
use crate::model::Constraints;
use crate::stage::{Recording, StableStep};
use crate::study::validation::Validation;
use crate::study::vector_difference;
use crate::testing::{block, distorted, field, is_elastic, law, laws, setup};

const NEO_HOOKEAN: &str = "model = 'neo-hookean'\nmu = 40\nlambda = 60\ndensity = 2";

/// The conserving regime is refused to a law that is not elastic.
fn regimes(model: &Model) -> impl Iterator<Item = Regime> {
    let conserving = (model.is_elastic()).then_some(Regime::Conserving { viscosity_rate: 0.2 });
    [Regime::Plain, Regime::Viscous { viscosity: 0.3 }].into_iter().chain(conserving)
}

fn force(host: &dyn Host, model: &Model, at: &Deformation) -> (Vec<f64>, Energies) {
    let mut force = vec![0.0; model.unknowns()];
    let energies = host.force(at, History::Keep(&vec![0.0; model.history_len()]), Want::Energy, &mut force).unwrap();
    (force, energies)
}

fn tangent(host: &dyn Host, model: &Model, at: &Deformation, second_rate: f64) -> BlockMatrix {
    let mut matrix = model.empty_matrix(model.dimension());
    host.add_tangent(at, &vec![0.0; model.history_len()], second_rate, 1.0, &mut matrix);
    matrix
}

/// A smooth deformation with some roughness on top.
fn deformed(model: &Model, seed: u64) -> Vec<f64> {
    let mut displacement =
        field(model, |[x, y, z]| [0.1 * x + 0.2 * y * y, 0.15 * (x + z).sin(), -0.1 * z + 0.1 * x * y]);
    axpy(0.01, &noise(model.unknowns(), seed), &mut displacement);
    displacement
}

/// Every shape and section with one law, and every law and formulation on the multilinear shapes.
fn models() -> Vec<Model> {
    let sections = |shape: Shape| {
        if shape.dimension() == 2 { &["plane-strain", "plane-stress", "axisymmetric"][..] } else { &[""] }
    };
    let varying = format!("{NEO_HOOKEAN}\nfibres = [{{ model = 'quadratic', k = 50, direction = ['y', 'x', 0] }}]");
    let mut models = Vec::new();
    for shape in Shape::SOLIDS {
        models.extend(sections(shape).iter().map(|section| distorted(shape, 5 - shape.dimension(), section, &varying)));
    }
    for law in laws() {
        for (shape, section) in [(Shape::Quad4, "plane-strain"), (Shape::Quad4, "axisymmetric"), (Shape::Hex8, "")] {
            for formulation in ["displacement", "mean-dilatation"] {
                models.push(distorted(
                    shape,
                    5 - shape.dimension(),
                    section,
                    &format!("{law}\ndensity = '1 + x'\nformulation = '{formulation}'"),
                ));
            }
        }
    }
    models
}

#[test]
fn every_instruction_set_agrees_with_the_reference() {
    for model in models() {
        let (displacement, second_field, reference) =
            (deformed(&model, 1), deformed(&model, 2), Reference::new(&model));
        for regime in regimes(&model) {
            let at = Deformation { displacement: &displacement, second_field: &second_field, regime, dt: 0.4 };
            let (expected, matrix) = (force(&reference, &model, &at), tangent(&reference, &model, &at, 0.7));
            for cpu in Instructions::available().map(|instructions| Cpu::with_instructions(&model, instructions)) {
                let found = force(&cpu, &model, &at);
                assert!(vector_difference(&found.0, &expected.0) < 1e-10, "{regime:?}, {:?}", model.blocks[0].material);
                assert_relative_eq!(found.1.stored, expected.1.stored, max_relative = 1e-10);
                assert_relative_eq!(found.1.dissipated, expected.1.dissipated, max_relative = 1e-10);
                assert_relative_eq!(found.1.viscous_power, expected.1.viscous_power, max_relative = 1e-10);
                assert!(vector_difference(tangent(&cpu, &model, &at, 0.7).values(), matrix.values()) < 1e-7);
            }
        }
        let (cpu, history) = (Cpu::new(&model), vec![0.0; model.history_len()]);
        assert!(vector_difference(&Host::lumped_mass(&cpu), &Host::lumped_mass(&reference)) < 1e-13);
        let [found, expected] =
            [&cpu as &dyn Host, &reference].map(|host| host.stiffening(&displacement, &history, Mass::Lumped));
        assert!(
            vector_difference(
                &[found.largest, found.rise, found.viscous_rise],
                &[expected.largest, expected.rise, expected.viscous_rise]
            ) < 1e-7
        );
    }
}

#[test]
fn force_and_tangent_are_the_derivatives_of_energy_and_force() {
    for model in models() {
        let (cpu, change) = (Cpu::new(&model), noise(model.unknowns(), 3));
        let (displacement, second_field) = (deformed(&model, 1), deformed(&model, 2));
        for regime in regimes(&model) {
            let [behind, here, ahead] = [-1e-7, 0.0, 1e-7].map(|step| {
                let (mut displacement, mut second_field) = (displacement.clone(), second_field.clone());
                axpy(step, &change, &mut displacement);
                axpy(0.7 * step, &change, &mut second_field);
                force(
                    &cpu,
                    &model,
                    &Deformation { displacement: &displacement, second_field: &second_field, regime, dt: 0.4 },
                )
            });
            if regime == Regime::Plain && model.is_elastic() {
                assert_relative_eq!(
                    dot(&here.0, &change),
                    (ahead.1.stored - behind.1.stored) / 2e-7,
                    epsilon = 1e-6 * norm(&here.0)
                );
            }
            let mut product = vec![0.0; change.len()];
            tangent(
                &cpu,
                &model,
                &Deformation { displacement: &displacement, second_field: &second_field, regime, dt: 0.4 },
                0.7,
            )
            .multiply(&change, &mut product);
            let difference =
                Vec::from_iter(ahead.0.iter().zip(&behind.0).map(|(ahead, behind)| (ahead - behind) / 2e-7));
            assert!(vector_difference(&product, &difference) < 1e-6, "{regime:?}, {:?}", model.blocks[0].material);
        }
    }
}

#[test]
fn the_conserving_force_does_exactly_the_work_that_is_stored() {
    for model in models().into_iter().filter(|model| model.is_elastic()) {
        let (cpu, start, end) = (
            Cpu::new(&model),
            Vec::from_iter(deformed(&model, 1).iter().map(|value| -0.3 * value)),
            deformed(&model, 2),
        );
        let at = Deformation {
            displacement: &end,
            second_field: &start,
            regime: Regime::Conserving { viscosity_rate: 0.0 },
            dt: 0.4,
        };
        let (mean, stored) =
            (force(&cpu, &model, &at).0, |at: &[f64]| force(&cpu, &model, &Deformation::plain(at)).1.stored);
        assert_relative_eq!(dot(&mean, &end) - dot(&mean, &start), stored(&end) - stored(&start), max_relative = 1e-10);
    }
}

#[test]
fn an_invertible_material_keeps_its_energy_and_moments_through_inversion() {
    let typed = "model = 'custom'\nenergy = '5*(I1 - 3) + 2*(I2 - 3) - 18*(J - 1) + 50*(J - 1)^2 + (J - 1)^4'";
    for (shape, law) in [Shape::Quad4, Shape::Tet10]
        .into_iter()
        .flat_map(|shape| [law("st-venant-kirchhoff"), law("quadratic fibres"), typed].map(|law| (shape, law)))
    {
        let model = distorted(shape, 2, "plane-strain", &format!("{law}\ninvertible = true"));
        let (start, reference) = (deformed(&model, 1), Reference::new(&model));
        // The second leaves no volume at all.
        for end in [field(&model, |[x, y, _]| [0.3 * y, -1.1 * x * y, 0.0]), field(&model, |[_, y, _]| [0.0, -y, 0.0])]
        {
            let plain = Deformation::plain(&end);
            let conserving =
                Deformation { second_field: &start, regime: Regime::Conserving { viscosity_rate: 0.0 }, ..plain };
            let iterating = Deformation { second_field: &end, regime: Regime::Iterating, ..plain };
            let ((expected, at_end), (mean, _)) =
                (force(&reference, &model, &plain), force(&reference, &model, &conserving));
            let matrix = tangent(&reference, &model, &plain, 0.0);
            for cpu in Instructions::available().map(|instructions| Cpu::with_instructions(&model, instructions)) {
                assert!(vector_difference(&force(&cpu, &model, &plain).0, &expected) < 1e-10);
                assert!(vector_difference(&force(&cpu, &model, &conserving).0, &mean) < 1e-10);
                assert!(vector_difference(tangent(&cpu, &model, &iterating, 0.0).values(), matrix.values()) < 1e-7);
            }
            let stored = at_end.stored - force(&reference, &model, &Deformation::plain(&start)).1.stored;
            assert_relative_eq!(dot(&mean, &end) - dot(&mean, &start), stored, max_relative = 1e-8);
            let middle = Vec::from_iter(start.iter().zip(&end).map(|(start, end)| (start + end) / 2.0));
            assert!(norm(&Totals::of(&model, &middle, &mean, &mean).angular_momentum) < 1e-10 * norm(&mean));
        }
    }
}

#[test]
fn every_shape_passes_the_patch_test_on_a_distorted_mesh() {
    for shape in Shape::SOLIDS {
        let (model, dimension) = (distorted(shape, 3, "plane-strain", NEO_HOOKEAN), shape.dimension());
        let h =
            Matrix3::from_fn(|i, j| if i.max(j) < dimension { 0.2 * f64::sin((1 + 3 * i + j) as f64) } else { 0.0 });
        let state = State {
            displacement: field(&model, |position| (h * Vector3::from(position)).into()),
            ..State::at_rest(&model)
        };
        let (mut inner, _) = force(&Cpu::new(&model), &model, &Deformation::plain(&state.displacement));
        model
            .mesh
            .sets
            .iter()
            .flat_map(|set| &set.nodes)
            .for_each(|&node| inner[node as usize * dimension..][..dimension].fill(0.0));
        assert!(norm(&inner) < 1e-12, "{shape:?}");

        let f = Matrix3::identity() + h;
        let cauchy = ((f * f.transpose() - Matrix3::identity()) * 40.0
            + Matrix3::identity() * 60.0 * f.determinant().ln())
            / f.determinant();
        for stress in model.recover(&state).stress.chunks(2 * dimension) {
            assert_relative_eq!(
                stress[..],
                [cauchy.m11, cauchy.m22, cauchy.m33, cauchy.m12, cauchy.m23, cauchy.m13][..2 * dimension],
                epsilon = 1e-11
            );
        }
    }
}

#[test]
fn a_rigid_rotation_gives_no_force_and_is_not_damped() {
    for shape in Shape::SOLIDS {
        let model = distorted(shape, 2, "plane-strain", NEO_HOOKEAN);
        let axis = if shape.dimension() == 2 { Vector3::z() } else { Vector3::new(0.3, -0.5, 0.8) };
        let turned = |position: [f64; 3]| Rotation3::new(axis * 2.0) * Vector3::from(position);
        let displacement = field(&model, |position| (turned(position) - Vector3::from(position)).into());
        let velocity = field(&model, |position| axis.cross(&turned(position)).into());
        let at = Deformation::plain(&displacement).viscous(&velocity, 0.3);
        assert!(norm(&force(&Cpu::new(&model), &model, &at).0) < 1e-12, "{shape:?}");
    }
}

#[test]
fn masses_are_positive_and_add_up_to_the_integral_of_the_density() {
    for shape in Shape::SOLIDS {
        for (section, exact) in [("plane-strain", 1.5), ("axisymmetric", 1.5 * std::f64::consts::TAU)]
            .into_iter()
            .take(4 - shape.dimension())
        {
            let model = distorted(shape, 2, section, "model = 'neo-hookean'\nmu = 1\nlambda = 1\ndensity = '1 + y'");
            let lumped = model.lumped_mass();
            assert!(lumped.iter().all(|&mass| mass > 0.0));
            assert_relative_eq!(lumped.iter().sum::<f64>(), exact, max_relative = 1e-12);
            assert_relative_eq!(model.consistent_mass().values().iter().sum::<f64>(), exact, max_relative = 1e-12);
        }
    }
}

/// 2/ω from the dense matrices.
fn true_limit(model: &Model, displacement: &[f64], kind: Mass) -> f64 {
    let dense = |matrix: &BlockMatrix| {
        let mut dense = DMatrix::zeros(model.unknowns(), model.unknowns());
        matrix.to_csr(model.dimension()).iter().for_each(|(&value, place)| dense[place] = value);
        dense
    };
    let mut mass = model.empty_matrix(1);
    Cpu::new(model).mass(kind).add_to(1.0, &mut mass);
    let (root, stiffness) = (
        dense(&mass).cholesky().unwrap().unpack(),
        dense(&tangent(&Cpu::new(model), model, &Deformation::plain(displacement), 0.0)),
    );
    let half = root.solve_lower_triangular(&stiffness).unwrap();
    2.0 / root.solve_lower_triangular(&half.transpose()).unwrap().symmetric_eigenvalues().max().sqrt()
}

#[test]
fn the_automatic_step_is_never_above_the_true_limit_nor_far_below() {
    let shapes = Shape::SOLIDS.map(|shape| (shape, "plane-strain", law("neo-hookean")));
    let sections = ["plane-strain", "plane-stress", "axisymmetric"];
    let laws = laws().flat_map(|law| sections.map(|section| (Shape::Quad4, section, law)));
    let laws = laws.filter(|&(_, section, law)| section != "plane-stress" || is_elastic(law));
    for (shape, section, law) in shapes.into_iter().chain(laws) {
        let model = distorted(shape, 8 - 2 * shape.dimension(), section, &format!("{law}\ndensity = 2"));
        for mass in [Mass::Lumped, Mass::Consistent] {
            let step = StableStep::measure(&model, mass, 0.0, &Constraints::default(), Fibres::Taut).unwrap();
            for [along, across, shear] in [
                [1e-6, 1e-6, 0.0],
                [-0.05, 0.02, 0.05],
                [0.3, -0.5, 0.0],
                [0.0, 0.0, 0.8],
                [-0.2, -0.2, 0.0],
                [0.0, 0.4, 0.0],
            ] {
                let displacement = field(&model, |[x, y, _]| [along * x + shear * y, across * y, 0.0]);
                let safe = step.safe(Cpu::new(&model).stiffening(&displacement, &vec![0.0; model.history_len()], mass));
                let share = safe / true_limit(&model, &displacement, mass);
                let least = if along == 1e-6 { 0.8 } else { 0.1 };
                assert!(
                    (least..1.0).contains(&share),
                    "{share} for {shape:?}, {section}, {mass:?}, {along}, {across}, {shear}: {law}"
                );
            }
        }
    }
}

#[test]
fn results_have_the_same_bits_on_any_number_of_threads() {
    let stages = "[[fix]]\non = 'ymin'\nuy = '0.01*sin(t)'\nux = 0\n[[load]]\ngravity = [1, -2]\n\
        [[stage]]\ntype = 'static'\n[[stage]]\ntype = 'explicit'\nsteps = 30\ndamping = { mass = 0.1 }\n\
        [[stage]]\ntype = 'explicit'\nsteps = 5\nmass = 'consistent'\n[[stage]]\ntype = 'implicit'\ndt = 0.01\nsteps = 2";
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let setup = setup(&block(Shape::Quad4, 61, "plane-strain", &format!("{NEO_HOOKEAN}\n{stages}")));
            assert!(setup.model.partition.patches.len() > 8);
            let recording = Recording::of(&setup, &Cpu::new(&setup.model)).unwrap();
            (Vec::from_iter(recording.rows.into_iter().map(|row| row.values)), recording.state)
        })
    });
    assert!(one == three);
}

#[test]
fn validation_fails_when_one_side_is_perturbed() {
    let problem = |law: &str| {
        setup(&block(
            Shape::Quad4,
            4,
            "plane-strain",
            &format!("{law}\n[[initial]]\nvelocity = [0, 'x*x']\n[[stage]]\ntype = 'explicit'\ndt = 0.005\nsteps = 20"),
        ))
    };
    let given = problem(NEO_HOOKEAN);
    let verdicts = |law: &str| {
        Vec::from_iter(
            Validation::of(&given, &Cpu::new(&problem(law).model)).unwrap().checks.iter().map(|check| check.passed),
        )
    };
    assert_eq!(verdicts(NEO_HOOKEAN), [true; 5]);
    assert_eq!(verdicts(&NEO_HOOKEAN.replace("40", "40.001")), [false, true, false, false, true]);
    assert_eq!(verdicts(&NEO_HOOKEAN.replace("density = 2", "density = 2.0001")), [true, false, false, true, false]);
}
