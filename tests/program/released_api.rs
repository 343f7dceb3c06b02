//! A program written against the library of release 0.1, which must still compile and agree.
//!
//! It uses every public item of that release, with the types and lifetimes written out as a user
//! might have them. If a change to the library needs a change here, it breaks users' programs too.

use num_complex::Complex64;
use reflectarray::{Accuracy, Cell, CellAtFrequency, CellSolver, Error, Method, Reflection};
use serde::Serialize;
use std::fmt::Debug;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::thread;

type Matrix = [[Complex64; 2]; 2];

const PATCH_CELL: &str = "tests/data/release-0.1/pencil.toml";
const FREQUENCY_GHZ: f64 = 10.0;
const THETA_DEG: f64 = 25.0;
const PHI_DEG: f64 = 40.0;
const SIZES_MM: [f64; 2] = [8.0, 9.0];

/// S of that case, from the release's `cell --accuracy fine`.
const RELEASED_S: Matrix = [
    [Complex64::new(0.380845, -0.917242), Complex64::new(0.093858, -0.003171)],
    [Complex64::new(0.015948, -0.000549), Complex64::new(-0.445288, -0.889426)],
];

/// ∂S/∂a and ∂S/∂b per millimetre, from central differences of the same over ±0.01 mm.
const RELEASED_SLOPES: [Matrix; 2] = [
    [
        [Complex64::new(-0.9825, -0.4085), Complex64::new(-0.0710, -0.0488)],
        [Complex64::new(0.0210, -0.0093), Complex64::new(-0.0210, 0.0106)],
    ],
    [
        [Complex64::new(-0.0912, -0.0402), Complex64::new(0.0139, -0.0389)],
        [Complex64::new(-0.0398, -0.0051), Complex64::new(-0.6423, 0.3171)],
    ],
];

/// A user's type that holds a solver.
struct Study<'a> {
    solver: CellSolver<'a>,
}

/// A user's type that holds a solver at one frequency.
struct Sample<'a> {
    solver: CellAtFrequency<'a>,
}

impl<'a> Study<'a> {
    fn new(cell: &'a Cell, method: Method) -> Study<'a> {
        let solver: CellSolver<'a> = cell.solver(method, Accuracy::Standard);
        Study { solver }
    }

    fn trained(cell: &'a Cell) -> Result<Study<'a>, Error> {
        let solver: CellSolver<'a> =
            cell.trained_solver(Method::Split, Accuracy::Standard, [9.5, 10.5], 30.0)?;
        Ok(Study { solver })
    }

    fn sample<'b>(&'b self, frequency_ghz: f64) -> Result<Sample<'b>, Error> {
        let solver: CellAtFrequency<'b> = self.solver.at_frequency(frequency_ghz)?;
        Ok(Sample { solver })
    }
}

/// Solves the case of [`RELEASED_S`].
fn reflect(solver: &CellAtFrequency<'_>) -> Result<Reflection, Error> {
    solver.reflect(THETA_DEG, PHI_DEG, &SIZES_MM)
}

/// Asserts that every entry of a matrix is within `bound` of the release's.
#[track_caller]
fn assert_near(what: &str, found: &Matrix, released: &Matrix, bound: f64) {
    for (found, released) in found.as_flattened().iter().zip(released.as_flattened()) {
        assert!((found - released).norm() < bound, "{what}: {found} was {released}");
    }
}

/// The text of the error in a result.
#[track_caller]
fn refusal<T>(result: Result<T, Error>) -> String {
    result.err().expect("the call is refused").to_string()
}

#[test]
fn each_solver_of_patches_gives_the_released_s() -> Result<(), Error> {
    let cell: Cell = Cell::open(PATCH_CELL)?;
    for method in [Method::Split, Method::Spectral, Method::Hybrid, Method::Rooftop] {
        let study = Study::new(&cell, method);
        let Reflection { s, error, .. } = reflect(&study.sample(FREQUENCY_GHZ)?.solver)?;
        let allowed: f64 = Accuracy::Standard.tolerance();

        // The figures are the split solver's own. The others need only meet their accuracy.
        let bound = if method == Method::Split { 1e-4 } else { allowed };
        assert_near(&format!("{method:?}"), &s, &RELEASED_S, bound);
        assert!(error > 0.0 && error <= allowed, "{method:?} estimates its error at {error}");
    }
    Ok(())
}

#[test]
fn a_smooth_surface_gives_the_released_s() -> Result<(), Error> {
    // From the release's `cell --accuracy fine`, at 12 GHz, θ = 10°, φ = 30° and a depth of 8 mm.
    let released: Matrix = [
        [Complex64::new(0.376651, 0.926318), Complex64::new(0.007833, -0.003093)],
        [Complex64::new(0.007702, -0.003041), Complex64::new(0.357805, 0.933759)],
    ];

    let cell = Cell::open(PathBuf::from("tests/data/release-0.1/metal.toml"))?;
    let solver = cell.solver(Method::Hops, Accuracy::Fine);
    let reflection: Reflection = solver.at_frequency(12.0)?.reflect(10.0, 30.0, &[8.0])?;

    assert_near("Hops", &reflection.s, &released, 1e-4);
    Ok(())
}

#[test]
fn slopes_come_in_the_order_of_the_sizes() -> Result<(), Error> {
    let cell = Cell::open(Path::new(PATCH_CELL))?;
    let study = Study::new(&cell, Method::Split);
    let sample = study.sample(FREQUENCY_GHZ)?;

    let slopes: Vec<Matrix> = sample.solver.slopes(THETA_DEG, PHI_DEG, &SIZES_MM)?;

    assert_eq!(slopes.len(), 2);
    assert_near("∂S/∂a", &slopes[0], &RELEASED_SLOPES[0], 0.005);
    assert_near("∂S/∂b", &slopes[1], &RELEASED_SLOPES[1], 0.005);
    Ok(())
}

#[test]
fn threads_share_a_trained_solver() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let cell = Cell::open(PATCH_CELL)?;
    let study = Study::trained(&cell)?;
    let sample = study.sample(FREQUENCY_GHZ)?;

    let here = reflect(&sample.solver)?;
    let there = thread::scope(|scope| scope.spawn(|| reflect(&sample.solver)).join().unwrap())?;

    assert_eq!(here.s, there.s);
    assert_near("trained", &here.s, &RELEASED_S, Accuracy::Fine.tolerance());
    Ok(())
}

#[test]
fn errors_keep_their_text() -> Result<(), Error> {
    let cell = Cell::open(PATCH_CELL)?;
    let study = Study::new(&cell, Method::Split);
    let solver = study.sample(FREQUENCY_GHZ)?.solver;

    assert_eq!(refusal(solver.reflect(0.0, 0.0, &[8.0])), "the cell has 2 sizes, and 1 are given");
    assert_eq!(refusal(solver.slopes(0.0, f64::NAN, &SIZES_MM)), "φ is NaN");
    assert_eq!(
        refusal(solver.reflect(90.0, 0.0, &SIZES_MM)),
        "θ is 90°, and must be within ±89.9°"
    );
    assert_eq!(
        refusal(solver.reflect(0.0, 0.0, &[16.0, 8.0])),
        "a1_mm is 16, which is larger than its cell allows: it can be 0.001500 to 14.998500"
    );
    assert_eq!(
        refusal(study.sample(0.0)),
        "the frequency is 0 GHz, and this cell can be solved from 0.0200 to 199.9 GHz \
         (a period of 0.001 to 10 wavelengths, and at most 20 in the densest layer)"
    );
    assert_eq!(
        refusal(cell.trained_solver(Method::Split, Accuracy::Draft, [9.0, 11.0], 95.0)),
        "θ is 95°, and must be within ±89.9°"
    );

    // The cause is in the operating system's words, between the place and the remedy.
    let missing = refusal(Cell::open("no-such-file.toml"));
    assert!(missing.starts_with("no-such-file.toml: ") && missing.ends_with(')'), "{missing}");
    Ok(())
}

#[test]
fn the_enums_keep_their_defaults_and_their_serialized_names() {
    assert_eq!(Accuracy::default(), Accuracy::Standard);
    assert_eq!(Method::default(), Method::Split);

    let accuracies = [Accuracy::Draft, Accuracy::Standard, Accuracy::Fine];
    assert_eq!(accuracies.map(Accuracy::tolerance), [0.05, 0.01, 0.002]);
    assert_eq!(serde_json::to_string(&accuracies).unwrap(), r#"["draft","standard","fine"]"#);

    let methods = [Method::Split, Method::Spectral, Method::Hybrid, Method::Hops, Method::Rooftop];
    assert_eq!(
        serde_json::to_string(&methods).unwrap(),
        r#"["split","spectral","hybrid","hops","rooftop"]"#
    );
}

/// The compiler does all the checking here.
#[test]
fn the_types_keep_their_traits_and_run_keeps_its_signature() {
    fn is_a_choice<T: Copy + Debug + Default + Eq + Serialize + Send + Sync + 'static>() {}
    fn is_plain_data<T: Copy + Debug + Send + Sync + 'static>() {}
    fn is_an_error<T: std::error::Error + Send + Sync + 'static>() {}
    fn crosses_threads<T: Send + Sync>() {}

    is_a_choice::<Accuracy>();
    is_a_choice::<Method>();
    is_plain_data::<Reflection>();
    is_an_error::<Error>();
    crosses_threads::<Cell>();
    crosses_threads::<CellSolver<'_>>();
    crosses_threads::<CellAtFrequency<'_>>();

    let _main: fn() -> ExitCode = reflectarray::run;
}
