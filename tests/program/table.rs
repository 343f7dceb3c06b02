//! `table`.

use crate::{Folder, csv, project};
use polars_io::prelude::{ParquetReader, SerReader};

#[test]
fn the_three_patch_cell_spans_700_degrees_and_its_rows_are_true_solves() {
    let (folder, spec) = (Folder::new(), project("designs/south-america.toml"));
    let outcome = folder.succeed(&["table", &spec, "--out", "out"]);
    assert!(
        outcome.out.contains("per 10 µm") && outcome.out.contains("interpolation error"),
        "{}",
        outcome.out
    );
    let text = folder.read("out/table.csv");
    let (header, rows) = csv(&text);
    let phase = header.iter().position(|&name| name == "phase_x_deg").unwrap();
    assert!(rows[0][phase] - rows[rows.len() - 1][phase] > 700.0);

    let solved =
        folder.succeed(&["cell", &spec, "--cases", "out/table.csv", "--accuracy", "fine"]).out;
    assert!(
        csv(&solved)
            .1
            .iter()
            .zip(&rows)
            .flat_map(|(a, b)| a.iter().zip(b))
            .all(|(a, b)| (a - b).abs() < 0.01)
    );

    let parquet =
        ParquetReader::new(std::fs::File::open(folder.path("out/table.parquet")).unwrap())
            .finish()
            .unwrap();
    let column: Vec<f64> =
        parquet.column("phase_x_deg").unwrap().f64().unwrap().into_no_null_iter().collect();
    assert_eq!(column, rows.iter().map(|row| row[phase]).collect::<Vec<_>>());
    assert!(
        folder.path("out/s-curves.png").exists()
            && folder.path("out/phase-map-12.1GHz-theta0-phi0-y.svg").exists()
    );
}

#[test]
fn the_cache_follows_the_stack_and_the_options() {
    let folder = Folder::new();
    let spec = std::fs::read_to_string(project("tests/data/cells/one-patch-x.toml")).unwrap();
    let table = |spec: &str, options: &[&str]| {
        folder.write("cell.toml", spec);
        folder.succeed(&[&["table", "cell.toml", "--out", "out"], options].concat());
        folder.read("out/table.csv")
    };
    let first = table(&spec, &[]);
    assert_eq!(table(&spec, &[]), first);
    for (spec, options) in [
        (spec.replace("0.0027", "0.0028"), &[][..]),
        (spec.clone(), &["--accuracy", "draft"]),
        (spec.clone(), &["--theta", "1"]),
    ] {
        let warm = table(&spec, options);
        assert!(warm != first && warm == table(&spec, &[options, &["--no-cache"]].concat()));
    }
}
