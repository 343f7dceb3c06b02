//! Each job from values to an outcome, and from that to files.

use crate::{Recorder, SMALL, file_names, options, small};
use reflectarray::*;
use serde_json::Value;
use std::path::Path;
use std::process::Command;

fn json_in(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

#[test]
fn a_saved_design_is_what_the_command_writes() {
    let scratch = tempfile::tempdir().unwrap();
    let file = scratch.path().join("small.toml");
    std::fs::write(&file, SMALL).unwrap();
    let by_command = scratch.path().join("command");
    let by_library = scratch.path().join("library");

    let mut command = Command::new(env!("CARGO_BIN_EXE_reflectarray"));
    command.arg("design").arg(&file).args(["--no-cache", "--iterations", "3", "--out"]);
    let printed = command.arg(&by_command).output().unwrap();
    let mut as_the_command = options();
    as_the_command.model = None;
    let outcome = design(&Specification::open(&file).unwrap(), &as_the_command).unwrap();
    outcome.save(&by_library).unwrap();

    assert!(String::from_utf8(printed.stdout).unwrap().starts_with(&outcome.to_string()));
    assert_eq!(file_names(&by_library), file_names(&by_command));
    for name in ["cells.csv", "checkpoint.json", "copper-layer1.gbr", "farfield-10GHz-x.csv"] {
        let [ours, theirs] =
            [&by_library, &by_command].map(|at| std::fs::read(at.join(name)).unwrap());
        assert!(ours == theirs, "{name}");
    }

    let mut summary = json_in(&by_command.join("summary.json"));
    summary["layout"] = "cells.csv".into();
    assert_eq!(outcome.summary(), summary);
    assert_eq!(outcome.margin_db(), summary["margin_db"].as_f64());
}

#[test]
fn a_specification_is_the_same_from_a_file_from_text_and_from_a_value() {
    let from_file = Specification::open("designs/pencil.toml").unwrap();
    let value: Value = toml::from_str(from_file.text()).unwrap();
    let from_text = Specification::from_toml(from_file.text()).unwrap();
    let from_value = Specification::from_value(&value).unwrap();

    // Its feed is in a file, which only the first knows where to look for.
    assert_eq!(design(&from_text, &options()).unwrap_err().kind(), ErrorKind::Unreadable);

    let designed = design(&from_file, &options()).unwrap();
    for specification in [from_text, from_value] {
        let again = analyse(&specification.relative_to("designs"), designed.cells(), &options());
        assert_eq!(again.unwrap().summary()["budgets"], designed.summary()["budgets"]);
    }
}

#[test]
fn outcomes_outlive_their_inputs_and_move_between_threads() {
    fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<(Outcome, ToleranceOutcome, VerifyOutcome, TableOutcome, ExportOutcome)>();
    is_shareable::<(Specification, Options, Error)>();

    let designing = std::thread::spawn(|| design(&small(), &options()));
    let outcome = designing.join().unwrap().unwrap();

    let folder = tempfile::tempdir().unwrap();
    outcome.save(folder.path()).unwrap();
    assert_eq!(json_in(&folder.path().join("summary.json"))["zones"], outcome.summary()["zones"]);
}

#[test]
fn the_observer_hears_each_stage_and_its_steps() {
    let mut options = options();
    let recorder = Recorder::attach(&mut options);

    let outcome = design(&small(), &options).unwrap();
    let heard = recorder.take();
    assert!(heard.stages.len() >= 4 && heard.steps > 0, "{:?}", heard.stages);

    // One step for each of 16 cells at each of the three frequencies that sweep the band.
    analyse(&small(), outcome.cells(), &options).unwrap();
    assert_eq!(recorder.take().steps, 48);
}

#[test]
fn saving_another_layout_keeps_the_first_and_removes_what_stood_for_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    let designed = design(&small(), &options()).unwrap();
    designed.save(folder.path()).unwrap();
    analyse(&small(), designed.cells(), &options()).unwrap().save(folder.path()).unwrap();
    let first = std::fs::read(path("cells.csv")).unwrap();
    assert!(!path("cells.previous.csv").exists() && path("copper-layer1.gbr").exists());

    let mut cells = designed.cells().clone();
    cells.column_mut("a1_mm").unwrap().fill(3.0);
    let changed = analyse(&small(), &cells, &options()).unwrap();
    changed.save(folder.path()).unwrap();

    assert_ne!(changed.margin_db(), designed.margin_db());
    assert_eq!(std::fs::read(path("cells.previous.csv")).unwrap(), first);
    assert!(!path("copper-layer1.gbr").exists() && !path("checkpoint.json").exists());
    assert_eq!(analyse(&small(), path("cells.csv"), &options()).unwrap().cells(), &cells);
}

#[test]
fn tolerance_verify_and_export_work_on_a_layout_in_memory() {
    let folder = tempfile::tempdir().unwrap();
    let designed = design(&small(), &options()).unwrap();

    let mut exact = options();
    exact.tolerance.deviations.etch_common_mm = 0.0;
    exact.tolerance.deviations.etch_patch_mm = 0.0;
    exact.tolerance.deviations.thickness_percent = 0.0;
    exact.tolerance.deviations.permittivity_percent = 0.0;
    let study = tolerance(&small(), designed.cells(), &exact).unwrap();
    study.save(folder.path()).unwrap();
    assert_eq!(study.margins_db().len(), 3);
    assert!(study.margins_db().iter().all(|m| (m - designed.margin_db().unwrap()).abs() < 1e-3));
    assert_eq!(study.yield_share(), f64::from(designed.passed()));
    assert_eq!(json_in(&folder.path().join("tolerance.json")), study.summary());

    let opinion = verify(&small(), designed.cells(), &options()).unwrap();
    opinion.save(folder.path()).unwrap();
    assert!(opinion.agreed() && opinion.passed() == designed.passed());
    assert_eq!(json_in(&folder.path().join("verify.json")), opinion.summary());

    let mut gerber = options();
    gerber.export.formats = vec![Format::Gerber];
    let artwork = export(&small(), designed.cells(), &gerber).unwrap();
    artwork.save(folder.path()).unwrap();
    let copper = std::fs::read_to_string(folder.path().join("copper-layer1.gbr")).unwrap();
    assert!(artwork.files().any(|file| file == ("copper-layer1.gbr", copper.as_bytes())));
    assert_eq!(copper.matches("G36").count(), 16);
}

#[test]
fn a_table_holds_what_the_cell_s_own_solver_gives() {
    let mut options = options();
    options.accuracy = Accuracy::Draft;
    options.table.frequencies_ghz = vec![10.0];
    let tables = table(&small(), &options).unwrap();
    assert!(tables.band().is_empty() && tables.maps().len() > tables.curves().len());

    let cell = Cell::new(&small()).unwrap();
    let solver = cell.solver(Method::Split, Accuracy::Fine).at_frequency(10.0).unwrap();
    let column = |name| tables.curves().column(name).unwrap();
    for row in (0..tables.curves().len()).step_by(5) {
        let solved = solver.reflect(0.0, 0.0, &[column("a1_mm")[row], column("b1_mm")[row]]);
        let sxx = solved.unwrap().s[0][0];
        assert!((sxx.re - column("sxx_re")[row]).hypot(sxx.im - column("sxx_im")[row]) < 0.01);
    }
}

#[test]
fn a_fine_table_after_a_draft_one_is_not_the_draft_from_the_cache() {
    let folder = tempfile::tempdir().unwrap();
    let mut rows = String::from("a1_mm,b1_mm,sxx_re,sxx_im,syy_re,syy_im\n");
    let phase = |size_mm: f64| -2.5 * (size_mm - 8.0).atan();
    for a in (8..=56).map(|quarters| f64::from(quarters) / 4.0) {
        for b in (8..=56).map(|quarters| f64::from(quarters) / 4.0) {
            let [x, y] = [phase(a), phase(b)];
            rows += &format!("{a},{b},{},{},{},{}\n", x.cos(), x.sin(), y.cos(), y.sin());
        }
    }
    std::fs::write(folder.path().join("cell.csv"), rows).unwrap();
    let text = "name = 'tabulated'\n[cell]\nperiod_mm = [15, 15]\ntable = 'cell.csv'\n\
                table_frequency_ghz = 10";
    let specification = Specification::from_toml(text).unwrap().relative_to(folder.path());

    let maps = |accuracy, cache| {
        let mut options = options();
        options.table.frequencies_ghz = vec![10.0];
        options.accuracy = accuracy;
        options.cache = cache;
        table(&specification, &options).unwrap().maps().clone()
    };
    let shared = Cache::Folder(folder.path().join("cache"));
    let draft = maps(Accuracy::Draft, shared.clone());
    let fine = maps(Accuracy::Fine, shared);

    assert!(fine.len() > draft.len(), "{} against {}", fine.len(), draft.len());
    assert!(fine == maps(Accuracy::Fine, Cache::Off));
}
