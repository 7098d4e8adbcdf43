//! The results folder as a run uses it.

use std::fs;
use std::path::Path;
use std::time::Duration;

use tempfile::tempdir;

use super::*;
use crate::element::Shape;
use crate::error::{ErrorKind, Result};
use crate::mesh::{Block, Mesh};

fn columns() -> Vec<String> {
    vec!["tip.ux".into()]
}

fn square() -> Mesh {
    Mesh {
        dimension: 2,
        coordinates: vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]],
        node_numbers: vec![10, 20, 30, 40],
        blocks: vec![Block { shape: Shape::Quad4, connectivity: vec![0, 1, 2, 3], numbers: vec![7] }],
        sets: Vec::new(),
        first_added_node: None,
    }
}

fn start(path: &Path, start: Start) -> Result<Results> {
    Results::create(Folder::claim(path, start)?, &columns())
}

/// The reopened results, the step that the checkpoint was saved at, and the warnings.
fn resume(path: &Path) -> Result<(Results, u64, Vec<String>)> {
    let mut warnings = Vec::new();
    let folder = Folder::claim(path, Start::Resume)?;
    let mut checkpoint = folder.checkpoint::<u64>(&mut warnings)?.unwrap();
    assert_eq!(checkpoint.take("u")?, [checkpoint.header as f64; 8]);
    Ok((Results::resume(folder, &columns(), &checkpoint)?, checkpoint.header, warnings))
}

/// Records a row and a frame at each step, and a checkpoint at every third.
fn run(results: &mut Results, steps: std::ops::Range<u64>) {
    for step in steps {
        let (time, u) = (0.1 * step as f64, [step as f64; 8]);
        results.add_row("swing", step, time, &[time.sin()]).unwrap();
        results.add_frame(time, &square(), &[Field::AtNodes("displacement", &u)]).unwrap();
        if step == 4 {
            results.add_mode("modal", 1, 2.5).unwrap();
        }
        if step % 3 == 0 {
            results.save_checkpoint(&step, &[("u", &u)]).unwrap();
        }
    }
}

fn text(folder: &Path, name: &str) -> String {
    fs::read_to_string(folder.join(name)).unwrap()
}

fn assert_refused<T>(result: Result<T>, words: &str) {
    let error = result.err().expect("a refusal");
    assert_eq!(error.kind(), ErrorKind::Input);
    assert!(error.to_string().contains(words), "{error}");
}

#[test]
fn a_folder_in_use_is_refused_until_it_is_released() {
    let folder = tempdir().unwrap();
    let first = start(folder.path(), Start::Fresh).unwrap();
    assert_refused(start(folder.path(), Start::Overwrite), "in use");
    drop(first);
    start(folder.path(), Start::Fresh).unwrap();
}

#[test]
fn the_users_own_files_are_never_replaced() {
    for name in ["history.csv", "report.html", "fields/frame-000003.vtu"] {
        let folder = tempdir().unwrap();
        fs::create_dir(folder.path().join("fields")).unwrap();
        fs::write(folder.path().join(name), "mine").unwrap();
        for how in [Start::Fresh, Start::Overwrite, Start::Resume] {
            assert_refused(start(folder.path(), how), "did not write");
        }
        assert_eq!(text(folder.path(), name), "mine");
    }
}

#[test]
fn a_new_run_removes_old_results_and_nothing_else() {
    let folder = tempdir().unwrap();
    let path = folder.path();
    let mut results = start(path, Start::Fresh).unwrap();
    run(&mut results, 0..5);
    results.finish(&Summary::default(), Ending::Finished).unwrap();
    drop(results);
    let mine = ["notes.txt", "fields/slice.vtu", "fields/frame-2.vtu"];
    mine.iter().for_each(|name| fs::write(path.join(name), "mine").unwrap());
    start(path, Start::Fresh).unwrap();
    assert!(mine.iter().all(|name| text(path, name) == "mine"));
    for name in ["modes.csv", "summary.json", "checkpoint.sinew", "fields.pvd", "fields/frame-000004.vtu"] {
        assert!(!path.join(name).exists(), "{name}");
    }
}

#[test]
fn an_unfinished_runs_checkpoint_is_discarded_only_on_request() {
    for ending in [None, Some(Ending::Unfinished)] {
        let folder = tempdir().unwrap();
        let mut results = start(folder.path(), Start::Fresh).unwrap();
        run(&mut results, 0..2);
        ending.inspect(|&ending| results.finish(&Summary::default(), ending).unwrap());
        drop(results);
        assert_refused(start(folder.path(), Start::Fresh), "--resume");
        start(folder.path(), Start::Overwrite).unwrap();
        assert!(Folder::claim(folder.path(), Start::Resume).unwrap().checkpoint::<u64>(&mut vec![]).unwrap().is_none());
    }
}

#[test]
fn a_resumed_run_writes_the_same_bytes_as_an_unbroken_one() {
    let whole = tempdir().unwrap();
    run(&mut start(whole.path(), Start::Fresh).unwrap(), 0..9);
    for stop in [1, 5, 8] {
        let broken = tempdir().unwrap();
        run(&mut start(broken.path(), Start::Fresh).unwrap(), 0..stop);
        fs::write(broken.path().join("history.csv"), text(broken.path(), "history.csv") + "swing,9,0.").unwrap();
        let (mut results, step, warnings) = resume(broken.path()).unwrap();
        assert!(warnings.is_empty());
        assert_eq!(fs::read_dir(broken.path().join("fields")).unwrap().count() as u64, step + 1);
        run(&mut results, step + 1..9);
        drop(results);
        for name in ["history.csv", "modes.csv", "fields.pvd", "fields/frame-000007.vtu"] {
            assert_eq!(fs::read(broken.path().join(name)).unwrap(), fs::read(whole.path().join(name)).unwrap());
        }
    }
}

#[test]
fn a_damaged_checkpoint_gives_way_to_the_previous_one() {
    let folder = tempdir().unwrap();
    let newest = folder.path().join("checkpoint.sinew");
    run(&mut start(folder.path(), Start::Fresh).unwrap(), 0..8);
    fs::write(&newest, &fs::read(&newest).unwrap()[..50]).unwrap();
    let (_, step, warnings) = resume(folder.path()).unwrap();
    assert_eq!(step, 3);
    assert!(warnings[0].contains("previous checkpoint"));
    fs::write(&newest, "").unwrap();
    assert_refused(resume(folder.path()), "damaged");
}

#[test]
fn a_changed_history_is_refused_and_kept() {
    let folder = tempdir().unwrap();
    run(&mut start(folder.path(), Start::Fresh).unwrap(), 0..5);
    let history = text(folder.path(), "history.csv");
    for (changed, words) in [(history[..30].to_owned(), "shorter"), (history.replace("swing,1", "swing,7"), "altered")]
    {
        fs::write(folder.path().join("history.csv"), &changed).unwrap();
        assert_refused(resume(folder.path()), words);
        assert_eq!(text(folder.path(), "history.csv"), changed);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_the_last_checkpoint() {
    let folder = tempdir().unwrap();
    let mut results = start(folder.path(), Start::Fresh).unwrap();
    run(&mut results, 0..4);
    std::os::unix::fs::symlink("/dev/full", folder.path().join("checkpoint.sinew.sinew-partial")).unwrap();
    let error = results.save_checkpoint(&4, &[("u", &[4.0; 8])]).unwrap_err();
    assert!(error.to_string().contains("No space left"), "{error}");
    drop(results);
    assert_eq!(resume(folder.path()).unwrap().1, 3);
}

#[test]
fn rows_reach_the_file_while_the_run_is_busy() {
    let folder = tempdir().unwrap();
    let mut results = start(folder.path(), Start::Fresh).unwrap();
    results.add_row("swing", 0, 0.0, &[1.25e-20]).unwrap();
    let arrived = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        text(folder.path(), "history.csv") == "stage,step,t,tip.ux\nswing,0,0,1.25e-20\n"
    });
    assert!(arrived);
}

#[test]
fn numbers_round_trip_and_names_stay_text() {
    let folder = tempdir().unwrap();
    let mut random = fastrand::Rng::with_seed(2);
    let names = ["plain name", "a,\"b\"\nc", "=1+1", "'=1+1", " @x", "'tis", "Δ-1"];
    let rows: Vec<_> =
        names.iter().cycle().take(3000).map(|name| (*name, f64::from_bits(random.u64(..) & !(1 << 52)))).collect();
    let mut results = start(folder.path(), Start::Fresh).unwrap();
    rows.iter().for_each(|&(name, value)| results.add_row(name, 0, 0.0, &[value]).unwrap());
    drop(results);
    let records: Vec<_> =
        csv::Reader::from_path(folder.path().join("history.csv")).unwrap().into_records().flatten().collect();
    assert_eq!(records.len(), rows.len());
    for (record, (name, value)) in records.iter().zip(rows) {
        assert_eq!(table::name_in(&record[0]), name);
        assert_eq!(record[3].parse::<f64>().unwrap().to_bits(), value.to_bits());
    }
    assert_eq!([&records[0][0], &records[2][0], &records[5][0]], ["plain name", "'=1+1", "'tis"]);
}

#[test]
fn a_frame_holds_its_arrays_at_the_offsets_it_states() {
    let folder = tempdir().unwrap();
    let values = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0];
    let mut results = start(folder.path(), Start::Fresh).unwrap();
    results.add_frame(0.0, &square(), &[Field::AtNodes("a<b", &values)]).unwrap();
    let bytes = fs::read(folder.path().join("fields/frame-000000.vtu")).unwrap();
    let data = bytes.windows(2).position(|pair| pair == b"\n_").unwrap() + 2;
    let xml = str::from_utf8(&bytes[..data]).unwrap();
    let words = |name: &str| {
        let tag = xml.lines().find(|line| line.contains(&format!("Name=\"{name}\""))).unwrap();
        let offset: usize = tag.rsplit('"').nth(1).unwrap().parse().unwrap();
        let mut words = bytes[data + offset..].chunks(8).map(|word| u64::from_le_bytes(word.try_into().unwrap()));
        let length = words.next().unwrap() as usize;
        words.take(length / 8).collect::<Vec<_>>()
    };
    assert_eq!(words("a&lt;b"), [1.0, 2.0, 0.0, 3.0, 4.0, 0.0, 5.0, 6.0, 0.0, 7.0, 8.0, 0.0].map(f64::to_bits));
    assert_eq!(words("node"), [10, 20, 30, 40]);
    assert_eq!(words("element"), [7]);
    assert_eq!(words("offsets"), [4]);
}

#[test]
fn frames_at_one_time_stay_apart_in_the_index() {
    let folder = tempdir().unwrap();
    let mut results = start(folder.path(), Start::Fresh).unwrap();
    [0.0, 0.0, 1.0, 1.0, 1.0, 2.0].iter().for_each(|&time| results.add_frame(time, &square(), &[]).unwrap());
    let index = text(folder.path(), "fields.pvd");
    let times: Vec<f64> =
        index.split("timestep=\"").skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap()).collect();
    assert!(times.is_sorted_by(|a, b| a < b));
    assert_eq!([times[0], times[2], times[5]], [0.0, 1.0, 2.0]);
}
