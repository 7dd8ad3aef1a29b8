use glam::DVec3;

use super::Formula;

#[test]
fn formulas_have_the_values_of_school_arithmetic() {
    for (text, expected) in [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-x^2", -4.0),
        ("2^-1 + 2^3^2", 512.5),
        ("10 - y - z", 2.0),
        ("t / x / +2", 1.75),
        ("1e-1*.5E1 + 2.", 2.5),
        ("sin(pi/2) + log(e) + max(x, min(y, z))", 5.0),
        ("step(x - y) + step(0) + sign(0) + mod(-1, y)", 3.0),
        ("erf(-1)", -0.842_700_793),
    ] {
        let found = Formula::parse(text).unwrap().at(DVec3::new(2.0, 3.0, 5.0), 7.0);
        assert!((found - expected).abs() < 2e-7, "{text}: {found}");
    }
    let row = Formula::parse("y - x*t").unwrap().along_x(DVec3::ONE, 0.5, 3, 2.0);
    assert_eq!(row, [-1.0, -2.0, -3.0]);
}

#[test]
fn no_function_hides_what_is_not_a_number() {
    for text in ["max(N, 1)", "min(1, N)", "step(N)", "sign(N)", "N^0", "pow(1, N)", "erf(N)"] {
        let formula = Formula::parse(&text.replace('N', "sqrt(-1)")).unwrap();
        assert!(formula.at(DVec3::ZERO, 0.0).is_nan(), "{text}");
    }
}

#[test]
fn a_bad_formula_is_refused_at_its_position() {
    let deep = "(".repeat(100);
    let long = "1+".repeat(3000);
    for (text, words) in [
        ("", "character 1: expected a number"),
        ("2x", "character 2: expected an operator; write a product with *"),
        ("y<0.5", "step(0.5 - y)"),
        ("2*(y >= 1)", "step(0.5 - y)"),
        ("5%3", "mod(a, b)"),
        ("1,5", "with a point"),
        ("sin(1,5)", "with a point"),
        ("min(1,2,3)", "it takes two arguments"),
        ("x**2", "write a power with ^"),
        ("sin x", "expected \"(\""),
        ("(1", "character 3: expected \")\""),
        ("min(1)", "expected \",\""),
        ("1 + é", "character 5"),
        ("Sin(x)", "\"Sin\" is unknown"),
        ("1.2.3", "not a number"),
        (&deep, "nested"),
        (&long, "longer"),
    ] {
        let message = Formula::parse(text).unwrap_err().to_string();
        assert!(message.contains(words), "{text}: {message}");
    }
}

#[test]
fn any_text_is_refused_or_has_a_value() {
    let pieces = ["x", "2", ".", "e", "(", ")", "-", "^", "*", ",", "min", "sin", " ", "π"];
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let text: String =
            (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]).collect();
        if let Ok(formula) = Formula::parse(&text) {
            accepted += formula.along_x(DVec3::ONE, 1.0, 1, 0.0).len();
        }
    }
    assert!(accepted > 200, "{accepted}");
}
