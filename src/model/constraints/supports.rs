//! Builds the constraint map of a stage from the `fix` tables that act in it.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use super::{Constraints, Wall};
use crate::error::Result;
use crate::model::signals::{Prescription, Share, Signals};
use crate::model::source::{Envelope, Span};
use crate::model::{Entry, Extrusion, Model, Origin, State, selection};
use crate::problem::{Analysis, Fix, Motion, Problem, TIME};

/// A node of an axisymmetric mesh is on the axis if its radius is below this share of the largest.
const ON_AXIS: f64 = 1e-9;

/// The unknown is `offset` plus `share`.
#[derive(Debug, Clone, Copy)]
pub struct Support {
    pub unknown: usize,
    pub offset: f64,
    pub share: Share,
}

impl Support {
    #[inline]
    pub(super) fn displacement(&self, signals: &[f64]) -> f64 {
        self.offset + self.share.of(signals)
    }
}

/// One component of one `fix`, and the nodes at which it holds.
struct Claim<'a> {
    given: Prescription<'a>,
    axis: usize,
    /// Whether it is a target that a static stage ramps to.
    is_target: bool,
    nodes: Vec<usize>,
}

impl Constraints {
    /// Those of stage `index`, or of the top level alone. A stage's own override the ones that it keeps, and both
    /// override the top level's.
    pub fn new(model: &Model, problem: &Problem, index: Option<usize>, span: Span, entry: Entry) -> Result<Self> {
        let stage = index.map(|index| &problem.stages[index]);
        let (mut claims, mut owners) = (Vec::new(), BTreeMap::new());
        let with_claims = |owners: BTreeMap<usize, usize>| owners.into_iter().map(|(unknown, i)| (unknown, Some(i)));
        owners.extend(with_claims(claim_unknowns(model, &problem.fixes, span.duration, &mut claims)?));
        let kept = Self::unknowns_of(model, problem, index.map_or(0..0, |index| problem.kept_by(index)))?;
        owners.extend(kept.into_iter().map(|unknown| (unknown, None)));
        let own = stage.map_or(&[][..], |stage| &stage.fixes);
        owners.extend(with_claims(claim_unknowns(model, own, span.duration, &mut claims)?));

        let walls = problem.walls.iter().map(|wall| Wall::new(wall, model.dimension())).collect::<Result<_>>()?;
        let mut map = Self { signals: Signals::new(span), walls, ..Self::default() };
        let steady =
            |unknown, offset| Support { unknown, offset, share: Share { signal: Signals::CONSTANT, weight: 0.0 } };
        let on_axis = radial_unknowns_on_axis(model).filter(|unknown| !owners.contains_key(unknown));
        map.supports.extend(on_axis.map(|unknown| steady(unknown, 0.0)));
        for (unknown, claim) in owners {
            match claim {
                Some(claim) => claims[claim].nodes.push(unknown / model.dimension()),
                None => map.supports.push(steady(unknown, entry.state.displacement[unknown])),
            }
        }
        let is_static = stage.is_some_and(|stage| matches!(stage.analysis, Analysis::Static(_)));
        for claim in claims {
            match claim.given.order {
                0 => map.add_displacement(model, claim, span.duration, is_static.then_some(entry))?,
                _ => map.add_integrated(model, claim, entry)?,
            }
        }
        map.supports.sort_unstable_by_key(|support| support.unknown);
        map.integrated.sort_unstable();
        Ok(map)
    }

    /// The same on the undeformed body, where only the eliminated unknowns matter.
    pub fn at_rest(model: &Model, problem: &Problem, index: Option<usize>) -> Result<Self> {
        Self::new(model, problem, index, Span { duration: 1.0, step: 0.0 }, Entry::at_start(&State::at_rest(model)))
    }

    /// The unknowns that some stages hold by their own `fix`.
    pub fn unknowns_of(model: &Model, problem: &Problem, stages: Range<usize>) -> Result<Vec<usize>> {
        let mut unknowns = Vec::new();
        for fix in problem.stages[stages].iter().flat_map(|stage| &stage.fixes) {
            for node in selection::nodes(&model.mesh, &fix.on)? {
                unknowns.extend(fix.motions.iter().map(|motion| node as usize * model.dimension() + motion.axis));
            }
        }
        Ok(crate::mesh::sorted(unknowns))
    }

    /// With `ramps`, a value that has no course of its own is reached at the stage's end.
    fn add_displacement(&mut self, model: &Model, mut claim: Claim, duration: f64, ramps: Option<Entry>) -> Result<()> {
        let entry = ramps.filter(|_| claim.is_target);
        if let Some(Entry { time, .. }) = entry {
            let remaining = (duration - time).max(f64::MIN_POSITIVE.sqrt());
            claim.given.envelope = Envelope::Line(-time / remaining, remaining.recip());
        }
        for (unknown, mut share) in self.sample(model, &claim)? {
            let offset = entry.map_or(0.0, |entry| entry.state.displacement[unknown]);
            share.weight -= offset;
            self.supports.push(Support { unknown, offset, share });
        }
        Ok(())
    }

    fn add_integrated(&mut self, model: &Model, claim: Claim, entry: Entry) -> Result<()> {
        let stored: HashMap<_, _> = entry.origins.iter().map(|origin| ((origin.node, origin.axis), *origin)).collect();
        let mut drifts = HashMap::new();
        for (unknown, mut share) in self.sample(model, &claim)? {
            let present = Origin::of(model, entry.state, unknown);
            let Origin { displacement, velocity, .. } = *stored.get(&(present.node, present.axis)).unwrap_or(&present);
            if claim.given.order == 2 && velocity != 0.0 {
                let motion = (share.signal, share.weight.to_bits(), velocity.to_bits());
                share = *drifts.entry(motion).or_insert_with(|| self.signals.drifting(share, velocity));
            }
            self.supports.push(Support { unknown, offset: displacement, share });
            self.integrated.push(unknown);
        }
        Ok(())
    }

    fn sample(&mut self, model: &Model, Claim { given, axis, nodes, .. }: &Claim) -> Result<Vec<(usize, Share)>> {
        if nodes.is_empty() {
            return Ok(Vec::new());
        }
        let summand = self.signals.summands(given, 1).remove(0);
        let sample = |&node: &usize| {
            let share = self.signals.sample(&summand, model.mesh.coordinates[node], given.place)?;
            Ok((node * model.dimension() + axis, share))
        };
        nodes.iter().map(sample).collect()
    }

    /// What a checkpoint must keep of the `state` in which the stage begins.
    pub fn origins(&self, model: &Model, state: &State) -> Vec<Origin> {
        self.integrated.iter().map(|&unknown| Origin::of(model, state, unknown)).collect()
    }

    /// Prescribed displacements override the initial state.
    pub fn override_initial(&self, state: &mut State) {
        for support in self.supports.iter().filter(|held| self.integrated.binary_search(&held.unknown).is_err()) {
            state.velocity[support.unknown] = 0.0;
            // Any other value is imposed by a dynamic stage, and ramped to from here by a static one.
            if support.share.weight == 0.0 {
                state.displacement[support.unknown] = 0.0;
            }
        }
    }
}

/// A solid of revolution has no hole to open there, but its elements resist one only weakly.
fn radial_unknowns_on_axis(model: &Model) -> impl Iterator<Item = usize> {
    let nodes = if model.extrusion == Extrusion::Revolution { &model.mesh.coordinates[..] } else { &[] };
    let outermost = nodes.iter().map(|point| point[0]).fold(0.0, f64::max);
    (0..nodes.len()).filter(move |&node| nodes[node][0] <= ON_AXIS * outermost).map(|node| 2 * node)
}

/// Adds the claims of one level, and returns the claim that holds at each unknown.
fn claim_unknowns<'a>(
    model: &Model,
    fixes: &'a [Fix],
    duration: f64,
    claims: &mut Vec<Claim<'a>>,
) -> Result<BTreeMap<usize, usize>> {
    let mut owners = BTreeMap::<usize, usize>::new();
    let negligible = 1e-14 * model.extent;
    for fix in fixes {
        let nodes = selection::nodes(&model.mesh, &fix.on)?;
        for motion @ &Motion { axis, order, ref value } in &fix.motions {
            if axis >= model.dimension() {
                return Err(value.place.error(format!("`{}` does not apply to a 2D mesh", motion.key())));
            }
            let envelope = fix.amplitude.clone().map_or(Envelope::Steady, Envelope::Table);
            let given =
                Prescription { expression: &value.value, place: &value.place, envelope, frozen_at: None, order };
            for node in nodes.iter().map(|&node| node as usize) {
                let Some(other) = owners.insert(node * model.dimension() + axis, claims.len()) else { continue };
                let other = &claims[other].given;
                if disagree(&given, other, model.mesh.coordinates[node], duration, negligible) {
                    let (name, number) = (motion.key(), model.mesh.node_numbers[node]);
                    let message = format!(
                        "two supports disagree on `{name}` of node {number}: this one and the one at {}",
                        other.place
                    );
                    let advice = "select them so that they share no node, or give both the same value there";
                    return Err(value.place.error(message).advise(advice));
                }
            }
            let is_target = fix.amplitude.is_none() && !value.depends_on(TIME);
            claims.push(Claim { given, axis, is_target, nodes: Vec::new() });
        }
    }
    Ok(owners)
}

/// Compares at times that crowd towards the start, since the stage's length may not be known yet.
fn disagree(a: &Prescription, b: &Prescription, position: [f64; 3], duration: f64, negligible: f64) -> bool {
    a.order != b.order
        || (0..48).map(|k| duration * 0.77f64.powi(k)).any(|t| {
            let (a, b) = (a.value(position, t), b.value(position, t));
            (a - b).abs() > negligible + 1e-9 * a.abs().max(b.abs())
        })
}
