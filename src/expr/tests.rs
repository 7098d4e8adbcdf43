//! Expressions against the same formulas in Rust, and derivatives against differences.

use std::f64::consts::PI;

use super::parse::{MAX_LENGTH, MAX_NESTING};
use super::*;

const VARIABLES: &[&str] = &["x", "y", "z", "t"];

fn parse(text: &str) -> Expr {
    Expr::parse(text, VARIABLES, &[]).unwrap_or_else(|error| panic!("{text}: {error}"))
}

fn outputs(program: &Program, variables: &[f64]) -> Vec<f64> {
    let mut results = vec![0.0; program.operations().len()];
    run(program.operations(), variables, &mut results);
    program.outputs().iter().map(|&output| results[output]).collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64, what: &str) {
    assert!((found - expected).abs() <= tolerance * (1.0 + expected.abs()), "{what}: {found} is not {expected}");
}

#[test]
fn follows_the_rules_of_arithmetic() {
    let [x, y, z, t] = [3.0f64, -0.5, 0.25, 2.0];
    let cases = [
        ("1 + 2*x - y/4", 1.0 + 2.0 * x - y / 4.0),
        ("1/2", 0.5),
        ("x - y - z", (x - y) - z),
        ("x / y / z", (x / y) / z),
        ("-x^2", -9.0),
        ("(-x)^2", 9.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        ("2^-t^2 * x", 3.0 / 16.0),
        ("y^3", -0.125),
        ("x*-y - -+z", 1.75),
        ("1.5e2 + .5 + 2. + 1E-1", 152.6),
        ("X + Y*Z^T", x + y * z * z),
        ("sin(pi*z) + cos(x)*tan(y)", (PI * z).sin() + x.cos() * y.tan()),
        ("exp(y) - ln(x)/SQRT(t) + abs(y)", y.exp() - x.ln() / t.sqrt() + 0.5),
        ("min(x, t, 7) + max(y, z)", 2.25),
        ("(x > 3) + 2*(x >= 3) + 4*(y < z) + 8*(t <= 1) + 16*(t == 2) + 32*(t != 2)", 22.0),
        ("x > 1 || y > 1 && z > 1", 1.0),
        ("(x > 1 || y > 1) && z > 1", 0.0),
        ("y && x", 1.0),
        ("x + 1 > 2*t - 1", 1.0),
        ("x/10 == 0.3", 1.0),
        ("\n x\t+\u{a0}1 ", 4.0),
    ];
    for (text, expected) in cases {
        assert_close(parse(text).evaluate(&[x, y, z, t]), expected, 1e-15, text);
    }
}

#[test]
fn an_exact_name_comes_before_another_letter_case() {
    let expr = Expr::parse("j*J + i1", &["I1", "J"], &[("j".to_owned(), 10.0)]).unwrap();
    assert_eq!(expr.evaluate(&[3.0, 2.0]), 23.0);
}

#[test]
fn knows_its_variables() {
    assert_eq!(parse("2*(3 + 1)^2").as_constant(), Some(32.0));
    let expr = parse("y + 0*t");
    assert_eq!(expr.as_constant(), None);
    assert_eq!([0, 1, 2, 3].map(|variable| expr.depends_on(variable)), [false, true, false, true]);
}

#[test]
fn min_and_max_do_not_hide_a_nan() {
    assert!(parse("min(1, max(sqrt(x), 0))").evaluate(&[-1.0]).is_nan());
}

#[test]
fn errors_point_at_their_cause() {
    let cases = [
        ("1 + sine(x)", "sine", "did you mean `sin`"),
        ("log(x)", "log", "did you mean `ln`"),
        ("gamma(x)", "gamma", "the functions are sin"),
        ("2*xx", "xx", "did you mean `x`"),
        ("2*radius", "radius", "x, y, z, t, pi"),
        ("sin x", "sin", "is a function"),
        ("2x", "x", "operator is missing"),
        ("x(1 + y)", "(", "operator is missing"),
        ("x**2", "**", "`^`"),
        ("x = 1", "=", "`==`"),
        ("1 − x", "−", "`-`"),
        ("x > 0 and y > 0", "and", "&&"),
        ("0 < x <= 1", "<=", "chained"),
        ("0,5", ",", "decimals"),
        ("1.2.3", "1.2.3", "not a number"),
        ("1e999", "1e999", "finite"),
        ("x + sqrt(-1)", "sqrt", "finite"),
        ("x/(1 - 1)", "/", "zero"),
        ("2*(x + 1", "(", "never closed"),
        ("x + 1)", ")", "closes nothing"),
        ("x + * y", "*", "expected a number"),
        ("x +", "", "ends"),
        ("", "", "ends"),
        ("sin(x, y)", "sin", "one argument"),
        ("max(x)", "max", "two or more"),
    ];
    for (text, culprit, words) in cases {
        let error = Expr::parse(text, VARIABLES, &[]).unwrap_err();
        assert!(error.message.contains(words), "{text}: {error}");
        assert_eq!(&text[error.span], culprit, "{text}");
    }
}

#[test]
fn nesting_and_length_are_limited() {
    let nested = |depth: usize| "x||y&&x<y+x*x^-sin(".repeat(depth) + "x" + &")".repeat(depth);
    assert_eq!(parse(&nested(MAX_NESTING)).evaluate(&[1.0, 1.0]), 1.0);
    assert!(Expr::parse(&nested(MAX_NESTING + 1), VARIABLES, &[]).unwrap_err().message.contains("nesting"));
    assert!(Expr::parse(&"1".repeat(MAX_LENGTH + 1), VARIABLES, &[]).unwrap_err().message.contains("longer"));
}

#[test]
fn the_longest_chains_need_no_stack() {
    let count = MAX_LENGTH / 2 - 1;
    let chains = [("x+", count + 1, count + 1), ("x*", 1, count + 1), ("x^", 1, 1), ("--", 1, 1)];
    for (link, value, slope) in chains {
        let expr = parse(&(link.repeat(count) + "x"));
        let program = Program::new(&[expr.derivative(0), expr]);
        assert_eq!(outputs(&program, &[1.0]), [slope as f64, value as f64], "{link}");
    }
}

#[test]
fn derivatives_are_simplified() {
    let cases = [("3*x + y", "3"), ("x*y", "y"), ("y^2", "0"), ("x^0", "0"), ("x > 1", "0"), ("exp(x)", "exp(x)")];
    for (text, expected) in cases {
        assert_eq!(parse(text).derivative(0), parse(expected), "{text}");
    }
    assert_eq!(parse("5*(x - 1)^2/2").derivative(0).derivative(0).as_constant(), Some(5.0));
}

#[test]
fn derivatives_hold_at_zero_and_below() {
    let cases = [
        ("x^2", -3.0, -6.0),
        ("x^2", 0.0, 0.0),
        ("x^-3", -1.0, -3.0),
        ("x^2.5", 0.0, 0.0),
        ("max(x, 0)^2.3", -1.0, 0.0),
        ("sqrt(max(x, 0))", -1.0, 0.0),
        ("abs(x)", -2.0, -1.0),
    ];
    for (text, x, slope) in cases {
        let expr = parse(text);
        assert_eq!(expr.derivative(0).evaluate(&[x]), slope, "{text}");
        assert_eq!(outputs(&Program::new(&[expr.derivative(0), expr]), &[x])[0], slope, "{text}");
    }
}

fn energy_program(text: &str) -> Program {
    let energy = Expr::parse(text, &["I1", "J"], &[]).unwrap();
    Program::new(&[energy.clone(), energy.derivative(0), energy.derivative(1)])
}

fn count(program: &Program, is_counted: fn(&Operation) -> bool) -> usize {
    program.operations().iter().filter(|operation| is_counted(operation)).count()
}

#[test]
fn a_neo_hookean_program_is_as_short_as_one_by_hand() {
    let program = energy_program("40/2*(I1 - 3) - 40*ln(J) + 60/2*ln(J)^2");
    let (i1, j) = (3.5, 1.2f64);
    let expected = [20.0 * (i1 - 3.0) - 40.0 * j.ln() + 30.0 * j.ln().powi(2), 20.0, (60.0 * j.ln() - 40.0) / j];
    for (found, expected) in outputs(&program, &[i1, j]).into_iter().zip(expected) {
        assert_close(found, expected, 1e-14, "neo-Hookean");
    }
    assert_eq!(count(&program, |step| matches!(step, Operation::Unary(..))), 1);
    assert_eq!(count(&program, |step| matches!(step, Operation::Binary(..))), 10);
}

#[test]
fn a_program_keeps_only_the_powers_that_it_must() {
    let powers = |text| count(&energy_program(text), |step| matches!(step, Operation::Binary(Binary::Power, ..)));
    assert_eq!(powers("(I1 - 3)^7 + J^-2 + J^1.5 + I1^-0.5"), 0);
    assert_eq!(powers("J^(-2/3)*I1"), 1);
    assert_eq!(count(&energy_program("J/3"), |step| matches!(step, Operation::Binary(Binary::Divide, ..))), 0);
}

#[test]
fn separates_space_from_time_where_it_can() {
    let terms = |text| parse(text).separate(3).map(|terms| terms.len());
    assert_eq!(parse("x^2").separate(3), Some(vec![(parse("x^2"), parse("1"))]));
    assert_eq!(parse("0.1*sin(t)").separate(3), Some(vec![(parse("1"), parse("0.1*sin(t)"))]));
    assert_eq!(terms("-x*sin(t)*y/(z*(1 + t))"), Some(1));
    assert_eq!(terms("x*t + y*t - z"), Some(2));
    assert_eq!(terms("sin(x - t)"), None);
    assert_eq!(terms("1/(x + t)"), None);
}

/// A random formula that is finite for all variables, with its value at `point` as Rust computes it.
fn formula(random: &mut fastrand::Rng, depth: usize, point: &[f64; 4]) -> (String, f64) {
    if depth == 0 {
        let (variable, number) = (random.usize(..6), f64::from(random.i32(-4..=4)) / 2.0);
        return VARIABLES
            .get(variable)
            .map_or((format!("({number})"), number), |name| (name.to_string(), point[variable]));
    }
    let (a, u) = formula(random, depth - 1, point);
    let other_depth = random.usize(..depth);
    let (b, v) = formula(random, other_depth, point);
    match random.usize(..16) {
        0 | 1 => (format!("({a} + {b})"), u + v),
        2 | 3 => (format!("({a} - {b})"), u - v),
        4..=6 => (format!("({a}*{b})"), u * v),
        7 => (format!("({a}/(2 + cos({b})))"), u / (2.0 + v.cos())),
        8 => (format!("(-{a}^3/8)"), -u.powi(3) / 8.0),
        9 => (format!("((1 + {a}^2)^sin({b}))"), (1.0 + u * u).powf(v.sin())),
        10 => (format!("((1 + abs({a}))^-1.3)"), (1.0 + u.abs()).powf(-1.3)),
        11 => (format!("ln(1 + exp(-{a}^2))"), (1.0 + (-u * u).exp()).ln()),
        12 => (format!("sqrt(2 + tan(sin({a})))"), (2.0 + u.sin().tan()).sqrt()),
        13 => (format!("min({a}, {b})"), u.min(v)),
        14 => (format!("max({a}, {b})"), u.max(v)),
        _ => (format!("(-{a})"), -u),
    }
}

fn for_random_formulas(mut check: impl FnMut(&str, &Expr, [f64; 4], f64)) {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..1000 {
        let point = std::array::from_fn(|_| 2.0 * random.f64() - 1.0);
        let (text, value) = formula(&mut random, 4, &point);
        check(&text, &parse(&text), point, value);
    }
}

#[test]
fn random_formulas_keep_their_value_in_every_form() {
    for_random_formulas(|text, expr, point, value| {
        assert_close(expr.evaluate(&point), value, 1e-12, text);
        assert_close(outputs(&Program::new(std::slice::from_ref(expr)), &point)[0], value, 1e-12, text);
        if let Some(terms) = expr.separate(3) {
            let product = |(space, time): &(Expr, Expr)| {
                space.evaluate(&point[..3]) * time.evaluate(&[f64::NAN, f64::NAN, f64::NAN, point[3]])
            };
            assert_close(terms.iter().map(product).sum(), value, 1e-12, text);
        }
    });
}

#[test]
fn first_and_second_derivatives_match_central_differences() {
    let difference = |expr: &Expr, point: [f64; 4], variable: usize| {
        let at = |shift: f64| {
            let mut moved = point;
            moved[variable] += shift;
            expr.evaluate(&moved)
        };
        (at(1e-6) - at(-1e-6)) / 2e-6
    };
    for_random_formulas(|text, expr, point, _| {
        let slopes = [0, 1, 2, 3].map(|variable| expr.derivative(variable));
        for (variable, slope) in outputs(&Program::new(&slopes), &point).into_iter().enumerate() {
            assert_close(slope, difference(expr, point, variable), 1e-6, text);
            assert_close(
                slopes[0].derivative(variable).evaluate(&point),
                difference(&slopes[0], point, variable),
                1e-6,
                text,
            );
        }
    });
}

#[test]
fn any_text_parses_or_is_refused_at_a_place_inside_it() {
    let pieces: Vec<&str> = "x t pi 0 1 2.5 1e e . + - * / ^ ( ( ) ) , < == && || ! sin( max( é −".split(' ').collect();
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..20_000 {
        let text: String = (0..random.usize(..10)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        match Expr::parse(&text, VARIABLES, &[]) {
            Ok(expr) => assert!(expr.as_constant().is_none_or(f64::is_finite), "{text}"),
            Err(error) => assert!(text.get(error.span).is_some(), "{text}"),
        }
    }
}

#[test]
fn suggests_only_names_that_are_near() {
    let known = ["density", "duration", "dt", "yield_stress"];
    assert_eq!(nearest("Densty", &known), Some("density"));
    assert_eq!(nearest("td", &known), Some("dt"));
    assert_eq!(nearest("yield", &known), Some("yield_stress"));
    assert_eq!(nearest("colour", &known), None);
}
