//! `table`.

use crate::harness::{
    Folder, assert_contains, assert_within, edited, largest_distance, read_project_file,
};
use polars_io::prelude::{ParquetReader, SerReader};
use std::fs::File;
use std::path::Path;

/// One column of numbers in a Parquet file.
fn parquet_column(path: &Path, name: &str) -> Vec<f64> {
    let frame = ParquetReader::new(File::open(path).unwrap()).finish().unwrap();
    frame.column(name).unwrap().f64().unwrap().into_no_null_iter().collect()
}

#[test]
fn the_three_patch_cell_spans_700_degrees_and_its_rows_are_true_solves() {
    let folder = Folder::new();
    let printed = folder.succeed("table $PROJECT/designs/south-america.toml --out .").stdout;
    assert_contains(&printed, "per 10 µm");
    assert_contains(&printed, "interpolation error");
    folder.assert_has(&["s-curves.png", "phase-map-12.1GHz-theta0-phi0-y.svg"]);

    let table = folder.csv("table.csv");
    let phases_deg = table.column("phase_x_deg");
    let span_deg = phases_deg[0] - phases_deg.last().unwrap();
    assert!(span_deg > 700.0, "{span_deg}");
    assert_eq!(parquet_column(&folder.path("table.parquet"), "phase_x_deg"), phases_deg);

    let solved = folder
        .succeed("cell $PROJECT/designs/south-america.toml --cases table.csv --accuracy fine")
        .csv();
    let error = largest_distance(&table.s_entries(), &solved.s_entries());
    assert_within("a table's rows against fine solves", error, 0.006);
}

#[test]
fn the_cache_follows_the_stack_and_the_options() {
    let folder = Folder::new();
    let table = |spec: &str, options: &str| {
        folder.write("cell.toml", spec);
        folder.succeed(&format!("table cell.toml --out . {options}"));
        folder.read("table.csv")
    };
    let spec = read_project_file("tests/data/cells/one-patch-x.toml");
    let lossier = edited(&spec, "0.0027", "0.0028");

    let first = table(&spec, "");
    assert!(table(&spec, "") == first);

    for (spec, options) in [(&lossier, ""), (&spec, "--accuracy draft"), (&spec, "--theta 1")] {
        let warm = table(spec, options);
        assert!(warm != first, "a stale table with {options:?}");
        assert!(warm == table(spec, &format!("{options} --no-cache")), "with {options:?}");
    }
}
