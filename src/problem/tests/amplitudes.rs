//! Amplitudes, inline and from tables as people save them.

use super::*;

const RAMP: &str = "[[0, 0], [0.5, 1500], [2, -0.25]]";

fn inline(knots: &str) -> Result<Problem> {
    block(&format!("[[load]]\npressure = 1\namplitude = {knots}"), &[])
}

fn from_table(table: impl AsRef<[u8]>) -> Result<Problem> {
    from_file("'ramp.csv'", table)
}

fn from_columns(columns: &str, table: &str) -> Result<Problem> {
    from_file(&format!("{{ file = 'ramp.csv', columns = {columns} }}"), table)
}

fn from_file(amplitude: &str, table: impl AsRef<[u8]>) -> Result<Problem> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("block.toml");
    std::fs::write(&path, format!("{BLOCK}[[load]]\npressure = 1\namplitude = {amplitude}")).unwrap();
    std::fs::write(folder.path().join("ramp.csv"), table).unwrap();
    Problem::load(&path, &[])
}

fn amplitude(problem: Result<Problem>) -> Amplitude {
    problem.unwrap().loads.remove(0).amplitude.unwrap()
}

#[test]
fn interpolates_and_holds_its_ends() {
    let ramp = amplitude(inline("[[1, 2], [2, 4], [4, 3]]"));
    assert_eq!([0.0, 1.0, 1.5, 2.0, 3.0, 4.0, 9.0].map(|t| ramp.at(t)[0]), [2.0, 2.0, 3.0, 4.0, 3.5, 3.0, 3.0]);
    let constant = amplitude(inline("[[1, 7]]"));
    assert_eq!([constant.at(0.0)[0], constant.at(2.0)[0], constant.at(1.0)[1]], [7.0, 7.0, 0.0]);
}

#[test]
fn the_slope_arrives_from_the_left_except_at_the_start() {
    let ramp = amplitude(inline("[[0, 0], [0.3, 0.6], [1.3, 0]]"));
    assert_eq!(
        [0.0, 0.2, 0.3, 3.0 * 0.1, 0.31, 1.3, 1.4].map(|t| ramp.at(t)[1]),
        [2.0, 2.0, 2.0, 2.0, -0.6, -0.6, 0.0]
    );
}

#[test]
fn a_spline_reproduces_a_cubic_with_its_derivatives() {
    let cubic = |t: f64| [1.0 + t * (2.0 + t * (t - 3.0)), 2.0 + t * (3.0 * t - 6.0), 6.0 * t - 6.0];
    for times in [&[0.0, 0.3, 1.7, 2.0][..], &[0.0, 0.1, 0.5, 0.6, 1.4, 1.5, 2.0]] {
        let knots = Vec::from_iter(times.iter().map(|&t| [t, cubic(t)[0]]));
        let spline = amplitude(inline(&format!("{knots:?}\ninterpolation = 'cubic'")));
        for t in [0.0, 0.05, 0.3, 1.0, 1.95, 2.0] {
            approx::assert_abs_diff_eq!(spline.at(t)[..], cubic(t)[..], epsilon = 1e-11);
        }
        assert_eq!(spline.at(3.0), [1.0, 0.0, 0.0]);
    }
    assert_refused(block("[[load]]\npressure = 1\ninterpolation = 'cubic'", &[]), "there is none here");
}

#[test]
fn refuses_knots_that_are_not_a_function() {
    assert_refused(inline("[]"), "empty");
    assert_refused(inline("[0, 1]"), "[time, value] pairs");
    assert_refused(inline("[[0, 0],\n[1, 0],\n[1, 1]]"), "block.toml:13: the times of an amplitude must increase");
    assert_refused(inline("[[0, 0], [1e-300, 1e300]]"), "not finite");
    assert_refused(inline("'absent.csv'"), "block.toml:11: cannot read");
}

#[test]
fn reads_a_table_however_it_was_saved() {
    let tables = [
        "0,0\n0.5,1500\n2,-0.25",
        "time,factor\r\n0, 0\r\n0.5, 1.5e3\r\n2, -0.25\r\n",
        "Test 12, as run in 2024\n\nt (s),F (N)\n,\n0,0,\n\n.5,+1500,\n2,-0.25,\n,,\n",
        "# from the logger\n0\t0\n0.5\t1500\n# paused\n2\t-0.25\n",
        "sep=;\nZeit;Kraft\n0;0\n0,500;1,5E+03\n2,000;−0,250\n",
        "0;0\n0.5;1500\n2;-0.25\n",
        "0\t0\n0,5\t1500\n2\t-0,25\n",
        "\"t\",\"f\"\n\"0\",\"0\"\n\"0,5\",\"1500\"\n\"2\",\"-0,25\"\n",
        "   0.0     0\n   0.5  1500\n   2.0 -0.25\n",
        ",t,f\n,0,0\n,0.5,1500\n,2,-0.25\n",
    ];
    for table in tables {
        assert_eq!(amplitude(from_table(table)), amplitude(inline(RAMP)), "{table}");
    }
}

#[test]
fn reads_a_table_in_any_encoding() {
    let utf16: Vec<u8> = "\u{feff}0\t0\r\n0.5\t1500\r\n2\t-0.25".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for table in [&utf16[..], b"\xef\xbb\xbf0,0\r0.5,1500\r2,-0.25", b"t [\xb5s],f\n0,0\n0.5,1500\n2,-0.25"] {
        assert_eq!(amplitude(from_table(table)), amplitude(inline(RAMP)));
    }
}

#[test]
fn does_not_guess_at_a_doubtful_table() {
    let cases = [
        ("", "no row of two numbers"),
        ("0\n1\n", "no row of two numbers"),
        ("0,0\n0,5,1,5\n", "ramp.csv:2: an amplitude table has two columns"),
        ("t,a,b\n0,1,2\n", "this row has 3"),
        ("0,O\n1,1\n", "ramp.csv:1: `O`"),
        ("0,0\n1,\n2,1\n", "this row has 1"),
        ("t,f\n#REF!,0\n1,1\n", "`#REF!`"),
        ("0,0\n#N/A,1\n2,1\n", "`#N/A`"),
        ("0,0\n1,NaN\n", "not a finite number"),
        ("0,0\n1,1\nTotal,1\n", "ramp.csv:3: `Total`"),
        ("0\t0\n1\t1,500\n", "`1,500` is ambiguous"),
        ("0;0\n1;1.500\n", "`1.500` is ambiguous"),
        ("0;0\n0,5;1.500\n", "both `1.500` and `0,5`"),
        ("0;0\n1;1.500,5\n", "not a finite number"),
        ("t,f\nn/a,0\n1,1\n", "ramp.csv:2: `n/a`"),
        ("Force (N),Time (s)\n0,0\n5,1\n", "time must be the first column"),
        ("1,0\n0,1\n", "must increase"),
    ];
    for (table, words) in cases {
        assert_refused(from_table(table), words);
    }
}

#[test]
fn names_a_failed_formula_in_any_row_and_language() {
    for table in ["0,0\n1,#DIV/0!\n", "t,f\n0,#DIV/0!\n1,#DIV/0!\n", "#N/A,#N/A\n1,1\n", "0;0\n#WERT!;1\n2;1\n"] {
        assert_refused(from_table(table), "is a spreadsheet's error");
    }
    assert_eq!(amplitude(from_table("#NB! in newtons\n0,0\n0.5,1500\n2,-0.25")), amplitude(inline(RAMP)));
}

#[test]
fn takes_the_chosen_columns_of_a_wider_table() {
    let tables = [
        ("[1, 3]", "0,7,0\n0.5,,1500\n2,#N/A,-0.25\n,9,\n"),
        ("[3, 2]", "Rig 4\nClock;F;t\n10:00 am;0;0\n10:01 am;1500;0,5\n10:02 am;-0,25;2\n"),
        ("['Time (s)', 'force']", "Test,1\n\"Time (s)\",Stroke,Force\ns,mm,N\n0,1,0\n0.5,2,1500\n2,3,-0.25\n"),
        ("[1, 'b']", "# t a b\n0  1  0\n0.5  2  1500\n2  3  -0.25\n"),
        ("['t', 'f']", "\tt\tf\nA\t0\t0\nB\t0.5\t1500\nC\t2\t-0.25\n"),
    ];
    for (columns, table) in tables {
        assert_eq!(amplitude(from_columns(columns, table)), amplitude(inline(RAMP)), "{table}");
    }
    let settings = |table| from_columns("[1, 3]", table).unwrap().settings;
    assert_ne!(settings("0,1,2"), settings("0,1,3"));
}

#[test]
fn does_not_guess_at_doubtful_columns() {
    let cases = [
        ("[1, 3]", "0;0,5\n1,5;1\n", "no column 3"),
        ("[1, 3]", "0,1,O\n1,1,1\n", "ramp.csv:1: `O`"),
        ("[1, 3]", "0,1,1\n1,1,\n", "nothing in column 3"),
        ("[1, 3]", "0,1,#DIV/0!\n1,1,#DIV/0!\n", "a spreadsheet's error"),
        ("[1, 2]", "0 1 2\n1 3\n", "this row has 2 columns"),
        ("['t', 'b']", "t,a,b\n0,5,1,2\n", "this row has 4 columns"),
        ("['t', 'c']", "t,a,b\n0,1,2\n", "no column headed `c`"),
        ("[1, 't']", "t,a\n0,1\n", "the same column"),
        ("[0, 1]", "0,1\n", "a whole number from 1"),
        ("[1]", "0,1\n", "a list of two"),
    ];
    for (columns, table, words) in cases {
        assert_refused(from_columns(columns, table), words);
    }
}

#[test]
fn the_settings_follow_the_numbers_in_a_table() {
    let settings = |separator: char, last: f64| {
        let rows: String = (0..100).map(|row| format!("{row}{separator}1\n")).collect();
        from_table(format!("{rows}100{separator}{last}")).unwrap().settings
    };
    assert!(settings(',', 1.0)["load.1.amplitude"].contains("checksum"));
    assert_eq!(settings(',', 1.0), settings(';', 1.0));
    assert_ne!(settings(',', 1.0), settings(',', 1.0 + f64::EPSILON));
}
