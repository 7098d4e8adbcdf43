//! The vector issue slots that a thread takes on RDNA 2, counted in its assembly as if it took every branch.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

/// The trips of a loop within another, such as Newton's in a plastic return.
const INNER_TRIPS: u64 = 2;

/// Of the outer loops in their order. There may be any number in the middle, since the compiler unrolls some.
pub struct Trips {
    pub first: Vec<f64>,
    pub middle: f64,
    pub last: Vec<f64>,
}

pub struct Slots {
    outside_loops: u64,
    /// The trips of each outer loop, and the slots of one.
    loops: Vec<(f64, u64)>,
}

impl Slots {
    pub fn of(assembly: &str, trips: &Trips) -> Self {
        let lines: Vec<Vec<&str>> = assembly.lines().map(|line| line.split_whitespace().collect()).collect();
        let loops = loops(&lines);
        let (mut outside_loops, mut by_start) = (0, BTreeMap::new());
        for (number, words) in lines.iter().enumerate() {
            let slots = words.first().map_or(0, |opcode| cost(opcode));
            let mut around = loops.iter().filter(|&(&first, &last)| (first..=last).contains(&number));
            match around.next() {
                Some((outer, _)) => {
                    *by_start.entry(outer).or_insert(0) += slots * INNER_TRIPS.pow(around.count() as u32)
                }
                None => outside_loops += slots,
            }
        }
        let middle = vec![trips.middle; by_start.len() - trips.first.len() - trips.last.len()];
        let trips = [&trips.first, &middle, &trips.last].into_iter().flatten().copied();
        Self { outside_loops, loops: trips.zip(by_start.into_values()).collect() }
    }

    pub fn total(&self) -> f64 {
        self.outside_loops as f64 + self.loops.iter().map(|&(trips, slots)| trips * slots as f64).sum::<f64>()
    }
}

impl fmt::Display for Slots {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.outside_loops)?;
        self.loops.iter().try_for_each(|(trips, slots)| write!(f, " + {trips:.1} × {slots}"))
    }
}

/// The first and last line of each loop: a label, and the last branch back to it.
fn loops(lines: &[Vec<&str>]) -> BTreeMap<usize, usize> {
    let (mut labels, mut loops) = (HashMap::new(), BTreeMap::new());
    for (number, words) in lines.iter().enumerate() {
        match words[..] {
            [label, ..] if label.ends_with(':') => _ = labels.insert(label.trim_end_matches(':'), number),
            [opcode, target, ..] if opcode.contains("branch") => {
                loops.extend(labels.get(target).map(|&first| (first, number)));
            }
            _ => {}
        }
    }
    loops
}

/// f64 runs at a sixteenth of the full rate, and transcendentals and products of 32-bit integers at a quarter.
fn cost(opcode: &str) -> u64 {
    const QUARTER_RATE: [&str; 9] = ["rcp", "rsq", "sqrt", "exp", "log", "sin", "cos", "mul_lo_u32", "mul_hi_u32"];
    match opcode.strip_prefix("v_") {
        None => 0,
        Some(name) if name.contains("f64") => 16,
        Some(name) if QUARTER_RATE.iter().any(|slow| name.starts_with(slow)) => 4,
        Some(_) => 1,
    }
}

#[test]
fn slots_follow_rates_and_nested_loops() {
    let assembly = "BB0:\n v_mov_b32 v0, 0\n s_cbranch_execz BB4\nBB1:\n v_rcp_f32 v1, v0\n\nBB2:\n v_add_f64 v[2:3], 1, 1\n \
                    s_branch BB2\n s_cbranch_scc0 BB1\n v_add_f32 v0, 1, 1\n s_branch BB1\nBB4:\n v_add_f32 v0, 1, 1\n \
                    buffer_store_dword v0\n s_branch BB4\n s_endpgm";
    let trips = |last| Trips { first: vec![], middle: 8.0, last };
    assert_eq!(Slots::of(assembly, &trips(vec![3.0])).to_string(), "1 + 8.0 × 37 + 3.0 × 1");
    assert_eq!(Slots::of(assembly, &trips(vec![])).total(), f64::from(1 + 8 * (4 + 2 * 16 + 1) + 8));
}
