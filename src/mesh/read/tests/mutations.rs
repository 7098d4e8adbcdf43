//! Files that are cut short or altered give an error or a sound mesh, and never a panic.

use fastrand::Rng;

use super::*;

const WORDS: [&[u8]; 14] = [
    b"0",
    b"-1",
    b"4294967295",
    b"18446744073709551615",
    b"1e308",
    b"1e-320",
    b"nan",
    b"\xff\xff\xff\xff",
    b"\xc3\xa9",
    b"\n",
    b",",
    b"\"",
    b"*",
    b"$",
];

fn samples() -> Vec<(&'static str, &'static [u8])> {
    let typed = [("a.msh", gmsh::SQUARE), ("a.inp", abaqus::ASSEMBLY), ("b.inp", abaqus::PLATE)];
    typed.map(|(name, text)| (name, text.as_bytes())).into_iter().chain(RINGS).collect()
}

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    let stretch = |random: &mut Rng, longest: usize| {
        let start = random.usize(..=bytes.len());
        start..bytes.len().min(start + random.usize(..=longest))
    };
    let (target, replacement) = match random.u8(..4) {
        0 => (stretch(random, 1), vec![random.u8(..)]),
        1 => (stretch(random, 1), vec![random.digit(10) as u8]),
        2 => (stretch(random, 4), WORDS[random.usize(..WORDS.len())].to_vec()),
        _ => (stretch(random, 40), bytes[stretch(random, 40)].to_vec()),
    };
    bytes.splice(target, replacement);
}

fn try_to_use(name: &str, bytes: &[u8]) {
    let Ok((mesh, _)) = parse(name, bytes) else { return };
    if mesh.check(&mut Vec::new()).is_ok() {
        assert!(mesh.volume() > 0.0 && mesh.volume().is_finite());
        let Ok(mesh) = mesh.refined(1) else { return };
        for set in &mesh.sets {
            assert!(set.nodes.iter().all(|&node| (node as usize) < mesh.node_count()));
            assert!(set.faces.iter().all(|&face| mesh.face_nodes(face).1.len() > 1));
        }
    }
}

#[test]
fn files_cut_short() {
    for (name, bytes) in samples() {
        for length in (0..bytes.len()).step_by(1 + bytes.len() / 200) {
            try_to_use(name, &bytes[..length]);
        }
    }
}

#[test]
fn a_gmsh_file_cut_short_never_passes_for_whole() {
    for (name, bytes) in RINGS.into_iter().filter(|(name, _)| name.ends_with("msh")) {
        let end = bytes.windows(12).position(|window| window == b"$EndElements").unwrap();
        assert!((0..end).step_by(37).all(|length| parse(name, &bytes[..length]).is_err()), "{name}");
    }
}

#[test]
fn files_altered_at_random() {
    let mut random = Rng::with_seed(1);
    for (name, bytes) in samples() {
        for _ in 0..200 {
            let mut bytes = bytes.to_vec();
            (0..random.u8(1..4)).for_each(|_| mutate(&mut bytes, &mut random));
            try_to_use(name, &bytes);
        }
    }
}
