//! The unknowns that a stage prescribes.

use std::collections::BTreeMap;
use std::ops::Range;

use super::signals::{Envelope, Prescription, Share, Signals};
use super::{Entry, Model, selection};
use crate::error::Result;
use crate::problem::{Fix, TIME};

#[derive(Debug, Clone, Default)]
pub struct Supports {
    /// In the order of the unknowns.
    pub list: Vec<Support>,
    pub signals: Signals,
}

/// The unknown is `offset` plus `share`.
#[derive(Debug, Clone, Copy)]
pub struct Support {
    pub unknown: usize,
    pub offset: f64,
    pub share: Share,
}

/// The supports' signals at one time, and their first and second derivatives.
#[derive(Debug, Clone)]
pub struct Prescribed {
    pub displacement: Vec<f64>,
    pub velocity: Vec<f64>,
    pub acceleration: Vec<f64>,
}

impl Support {
    #[inline]
    pub fn displacement(&self, signals: &[f64]) -> f64 {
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

impl Supports {
    /// `levels` are the top-level fixes and then the stage's, which override them. `duration` is the stage's, or a
    /// typical time; with `ramps`, values that have no course of their own are reached at its end.
    pub(super) fn new(model: &Model, levels: [&[Fix]; 2], duration: f64, ramps: Option<Entry>) -> Result<Self> {
        let (mut claims, mut owners) = (Vec::new(), BTreeMap::new());
        for fixes in levels {
            owners.extend(claim_unknowns(model, fixes, duration, &mut claims)?);
        }
        for (unknown, claim) in owners {
            claims[claim].nodes.push(unknown / model.dimension());
        }
        let mut supports = Self::default();
        for mut claim in claims {
            let entry = ramps.filter(|_| claim.is_target);
            if let Some(Entry { time, .. }) = entry {
                let remaining = (duration - time).max(f64::MIN_POSITIVE.sqrt());
                claim.given.envelope = Envelope::Line(-time / remaining, remaining.recip());
            }
            let term = supports.signals.terms(&claim.given, 1).remove(0);
            for node in claim.nodes {
                let unknown = node * model.dimension() + claim.axis;
                let mut share = supports.signals.sample(&term, model.mesh.coordinates[node], claim.given.place)?;
                let offset = entry.map_or(0.0, |entry| entry.displacement[unknown]);
                share.weight -= offset;
                supports.list.push(Support { unknown, offset, share });
            }
        }
        supports.list.sort_unstable_by_key(|support| support.unknown);
        Ok(supports)
    }

    pub fn at(&self, t: f64) -> Result<Prescribed> {
        Ok(Prescribed {
            displacement: self.signals.at(t, 0)?,
            velocity: self.signals.at(t, 1)?,
            acceleration: self.signals.at(t, 2)?,
        })
    }

    /// Those among a range of unknowns.
    #[inline]
    pub fn within(&self, unknowns: Range<usize>) -> &[Support] {
        let position = |unknown: usize| self.list.partition_point(|support| support.unknown < unknown);
        &self.list[position(unknowns.start)..position(unknowns.end)]
    }

    pub fn mask(&self, unknowns: usize) -> Vec<bool> {
        let mut fixed = vec![false; unknowns];
        self.list.iter().for_each(|support| fixed[support.unknown] = true);
        fixed
    }
}

/// Adds the claims of one level, and returns the claim that holds at each unknown.
fn claim_unknowns<'a>(
    model: &Model,
    fixes: &'a [Fix],
    duration: f64,
    claims: &mut Vec<Claim<'a>>,
) -> Result<BTreeMap<usize, usize>> {
    let mut owners = BTreeMap::<usize, usize>::new();
    let [low, high] = model.mesh.bounds();
    let negligible = 1e-14 * (0..3).map(|i| high[i] - low[i]).fold(0.0, f64::max);
    for fix in fixes {
        let nodes = selection::nodes(&model.mesh, &fix.on)?;
        for (axis, value) in
            fix.displacement.iter().enumerate().filter_map(|(axis, value)| Some((axis, value.as_ref()?)))
        {
            if axis >= model.dimension() {
                return Err(value.place.error("`uz` does not apply to a 2D mesh"));
            }
            let envelope = fix.amplitude.clone().map_or(Envelope::Steady, Envelope::Table);
            let given = Prescription { expression: &value.value, place: &value.place, envelope, frozen_at: None };
            for node in nodes.iter().map(|&node| node as usize) {
                let Some(other) = owners.insert(node * model.dimension() + axis, claims.len()) else { continue };
                let other = &claims[other].given;
                if disagree(&given, other, model.mesh.coordinates[node], duration, negligible) {
                    let (name, number) = (["ux", "uy", "uz"][axis], model.mesh.node_numbers[node]);
                    let message = format!(
                        "two supports disagree on `{name}` of node {number}: this one and the one at {}",
                        other.place
                    );
                    return Err(value
                        .place
                        .error(message)
                        .advise("select them so that they share no node, or give both the same value there"));
                }
            }
            claims.push(Claim {
                given,
                axis,
                is_target: fix.amplitude.is_none() && !value.depends_on(TIME),
                nodes: Vec::new(),
            });
        }
    }
    Ok(owners)
}

/// Compares at times that crowd towards the start, since the stage's length may not be known yet.
fn disagree(a: &Prescription, b: &Prescription, position: [f64; 3], duration: f64, negligible: f64) -> bool {
    (0..48).map(|k| duration * 0.77f64.powi(k)).any(|t| {
        let (a, b) = (a.value(position, t), b.value(position, t));
        (a - b).abs() > negligible + 1e-9 * a.abs().max(b.abs())
    })
}
