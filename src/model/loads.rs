//! Turns a stage's loads into nodal forces where they are dead, and into force terms where they follow the body.

use super::signals::{Prescription, Share, Signals, Summand};
use super::source::{Envelope, Span};
use super::terms::{FollowerPressure, ForceTerm, LoadedFace};
use super::volume_load::Weighting;
use super::{Model, selection};
use crate::error::{Place, Result};
use crate::expr::Expr;
use crate::mesh::{Face, sorted};
use crate::problem::{Load, LoadKind, Mass, TIME};

/// An expression with more products of a field and a function of time than this is sampled point by point.
const MAX_SUMMANDS: usize = 8;

#[derive(Default)]
pub struct Loads {
    /// The dead loads that are constant in the stage. Empty if there are none.
    pub steady: Vec<f64>,
    /// The dead loads that change with time, in the order of the unknowns.
    pub timed: Vec<NodalShare>,
    pub terms: Vec<Box<dyn ForceTerm>>,
    pub signals: Signals,
    /// The one element whose share is wanted, if not the whole body's.
    only: Option<u32>,
    /// Whether loads on the volume are shared as a lumped mass is.
    is_lumped: bool,
}

#[derive(Debug, Clone, Copy)]
pub struct NodalShare {
    pub unknown: usize,
    pub share: Share,
}

/// How a load enters a stage.
#[derive(Debug, Clone, Copy)]
pub(super) enum Onset {
    /// As it is written.
    Full,
    /// Values without a course of their own grow from nothing over this duration.
    Rising(f64),
    /// The load is an earlier stage's, and stays as it was at that stage's end.
    Held { last_time: f64 },
    /// The same, but only this share of it, which fades over this duration.
    Fading { share: f64, duration: f64, last_time: f64 },
}

/// Where a load acts.
#[derive(Debug, PartialEq)]
pub(super) enum Region {
    Nodes(Vec<u32>),
    Faces(Vec<Face>),
    Elements(Vec<u32>),
}

/// A point at which a load is sampled, and the force on each unknown per unit of its value there.
struct Sample {
    position: [f64; 3],
    weights: Vec<(usize, f64)>,
}

impl Region {
    fn narrowed(mut self, only: Option<u32>) -> Self {
        match (&mut self, only) {
            (_, None) => {}
            (Self::Nodes(nodes), _) => nodes.clear(),
            (Self::Faces(faces), Some(element)) => faces.retain(|face| face.element == element),
            (Self::Elements(elements), Some(element)) => elements.retain(|&other| other == element),
        }
        self
    }

    pub(super) fn of(model: &Model, load: &Load) -> Result<Self> {
        match load.kind {
            LoadKind::Force(_) => selection::nodes(&model.mesh, &load.on).map(Self::Nodes),
            LoadKind::Traction(_) | LoadKind::Pressure(_) => selection::faces(&model.mesh, &load.on).map(Self::Faces),
            LoadKind::BodyForce(_) | LoadKind::Gravity(_) => {
                selection::elements(&model.mesh, &load.on).map(Self::Elements)
            }
        }
    }
}

/// A load's expressions, one for each axis or a single pressure, and their place.
pub(super) fn components<'a>(model: &Model, load: &'a Load) -> Result<(&'a [Expr], &'a Place)> {
    match &load.kind {
        LoadKind::Pressure(pressure) => Ok((std::slice::from_ref(&pressure.value), &pressure.place)),
        LoadKind::Traction(vector)
        | LoadKind::Force(vector)
        | LoadKind::BodyForce(vector)
        | LoadKind::Gravity(vector) => Ok((vector.in_dimension(model.dimension())?, &vector.place)),
    }
}

impl Loads {
    pub(super) fn new(span: Span, mass: Mass) -> Self {
        Self { signals: Signals::new(span), is_lumped: mass == Mass::Lumped, ..Self::default() }
    }

    /// The loads acting in full: on the whole body, or on the faces and volume of `only` one element.
    pub fn in_full<'a>(model: &Model, given: impl IntoIterator<Item = &'a Load>, only: Option<u32>) -> Result<Self> {
        let mut loads = Self { only, ..Self::default() };
        given.into_iter().try_for_each(|load| loads.add(model, load, Onset::Full, [true; 3]))?;
        Ok(loads)
    }

    /// Adds those of the load's components that `axes` has.
    pub(super) fn add(&mut self, model: &Model, load: &Load, onset: Onset, axes: [bool; 3]) -> Result<()> {
        let (region, (expressions, place)) = (Region::of(model, load)?.narrowed(self.only), components(model, load)?);
        let acting = expressions.iter().enumerate().filter(|&(axis, _)| axes[axis]);
        for (axis, expression) in acting.filter(|(_, value)| value.as_constant() != Some(0.0)) {
            let own = load.amplitude.clone().map_or(Envelope::Steady, Envelope::Table);
            let held;
            let (expression, envelope, frozen_at) = match onset {
                Onset::Rising(duration) if load.amplitude.is_none() && !expression.depends_on(TIME) => {
                    (expression, Envelope::Line(0.0, duration.recip()), None)
                }
                Onset::Fading { share, duration, last_time } => {
                    let factor = share * own.at(last_time)[0];
                    (expression, Envelope::Line(factor, -factor / duration), Some(last_time))
                }
                Onset::Held { last_time } => {
                    held = expression.times(own.at(last_time)[0]);
                    (&held, Envelope::Steady, Some(last_time))
                }
                _ => (expression, own, None),
            };
            let given = Prescription { expression, place, envelope, frozen_at, order: 0 };
            match (&load.kind, &region) {
                (LoadKind::Pressure(_), Region::Faces(faces)) => self.add_pressure(model, &given, faces)?,
                (kind, _) => self.add_component(model, &given, &region, axis, matches!(kind, LoadKind::Gravity(_)))?,
            }
        }
        self.timed.sort_by_key(|entry| entry.unknown);
        Ok(())
    }

    fn add_component(
        &mut self,
        model: &Model,
        given: &Prescription,
        region: &Region,
        axis: usize,
        per_mass: bool,
    ) -> Result<()> {
        let unknown = |node: u32| node as usize * model.dimension() + axis;
        let weighting = Weighting { per_mass, is_lumped: self.is_lumped };
        for summand in self.signals.summands(given, MAX_SUMMANDS) {
            match (region, &summand) {
                (Region::Nodes(nodes), _) => {
                    let sample = |&node: &u32| Sample {
                        position: model.mesh.coordinates[node as usize],
                        weights: vec![(unknown(node), 1.0)],
                    };
                    self.add_samples(model, &summand, given.place, nodes.iter().map(sample))?;
                }
                (Region::Faces(faces), _) => {
                    let length = |area: [f64; 3]| area.into_iter().fold(0.0, f64::hypot);
                    let forces = |node, area| vec![(unknown(node), length(area))];
                    let samples = faces.iter().flat_map(|&face| face_samples(model, face, forces));
                    self.add_samples(model, &summand, given.place, samples)?;
                }
                (Region::Elements(elements), Summand::Standing { field, time, signal }) => {
                    let integrals = weighting.integrate(model, elements, field, *time, given.place)?;
                    for (node, weight) in (0..).zip(integrals).filter(|(_, weight)| *weight != 0.0) {
                        self.add_force(model, unknown(node), Share { signal: *signal, weight });
                    }
                }
                (Region::Elements(elements), Summand::Travelling) => {
                    let mut samples = Vec::new();
                    for element in elements.iter().map(|&index| model.mesh.element(index as usize)) {
                        weighting.each_point(model, element, |position, weight, shares| {
                            let shares = element.nodes.iter().zip(shares);
                            let weights = shares.map(|(&node, share)| (unknown(node), share * weight)).collect();
                            samples.push(Sample { position, weights });
                        });
                        self.add_samples(model, &summand, given.place, samples.drain(..))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// On a small-strain material the pressure acts on the reference face; on any other it follows the face.
    fn add_pressure(&mut self, model: &Model, given: &Prescription, faces: &[Face]) -> Result<()> {
        let (summand, dimension) = (self.signals.summands(given, 1).remove(0), model.dimension());
        let mut following = Vec::new();
        for &face in faces {
            let inward =
                |node: u32, area: [f64; 3]| (0..dimension).map(|i| (node as usize * dimension + i, -area[i])).collect();
            let samples = face_samples(model, face, inward);
            if model.blocks[model.mesh.element(face.element as usize).block].material.law.is_small_strain() {
                self.add_samples(model, &summand, given.place, samples.into_iter())?;
            } else {
                let pressure = |sample: &Sample| self.signals.sample(&summand, sample.position, given.place);
                let pressures = samples.iter().map(pressure).collect::<Result<_>>()?;
                let (shape, nodes) = model.mesh.face_nodes(face);
                following.push(LoadedFace { face, shape, nodes, pressures });
            }
        }
        if !following.is_empty() {
            self.terms.push(Box::new(FollowerPressure(following)));
        }
        Ok(())
    }

    fn add_samples(
        &mut self,
        model: &Model,
        summand: &Summand,
        place: &Place,
        samples: impl Iterator<Item = Sample>,
    ) -> Result<()> {
        for Sample { position, weights } in samples {
            let share = self.signals.sample(summand, position, place)?;
            for (unknown, weight) in weights {
                self.add_force(model, unknown, Share { weight: share.weight * weight, ..share });
            }
        }
        Ok(())
    }

    fn add_force(&mut self, model: &Model, unknown: usize, share: Share) {
        if share.signal == Signals::CONSTANT {
            self.steady.resize(model.unknowns(), 0.0);
            self.steady[unknown] += share.weight;
        } else {
            self.timed.push(NodalShare { unknown, share });
        }
    }

    /// Whether there is any force beside the steady ones.
    pub fn vary(&self) -> bool {
        !(self.timed.is_empty() && self.terms.is_empty())
    }

    /// The unknowns on which any force beside the steady ones acts.
    pub fn varying_unknowns(&self, dimension: usize) -> Vec<usize> {
        let nodes = self.terms.iter().flat_map(|term| term.connectivity().concat()).map(|node| node as usize);
        let of_terms = nodes.flat_map(|node| node * dimension..(node + 1) * dimension);
        sorted(self.timed.iter().map(|entry| entry.unknown).chain(of_terms))
    }

    pub fn has_symmetric_tangent(&self) -> bool {
        self.terms.iter().all(|term| term.is_symmetric())
    }
}

/// The samples of a reference face. `forces` turns a node and its share of the outward area into weights.
fn face_samples(model: &Model, face: Face, forces: impl Fn(u32, [f64; 3]) -> Vec<(usize, f64)>) -> Vec<Sample> {
    let (shape, nodes) = model.mesh.face_nodes(face);
    let corners: Vec<[f64; 3]> = nodes.iter().map(|&node| model.mesh.coordinates[node as usize]).collect();
    let samples = shape.mass_rule().iter().map(|point| {
        let (position, area) = model.face_area(&corners, point);
        let shares = nodes.iter().zip(&point.values).flat_map(|(&node, &value)| {
            forces(node, area).into_iter().map(move |(unknown, weight)| (unknown, weight * value))
        });
        Sample { position, weights: shares.collect() }
    });
    samples.collect()
}
