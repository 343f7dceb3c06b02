//! `table`.

use super::cell::WAVE_COLUMNS;
use super::options::{quantity, refuse_unsolvable, worst};
use super::{Console, DEFAULT_FILE, Failure, Options};
use crate::cell::{
    Case, CellModel, Hazards, Key, Matrix, SizeSweep, Workload, cached, solve_cases,
};
use crate::error::InputError;
use crate::formats::{Dimension, S_COLUMNS, s_fields, write_table};
use crate::math::{decibels, distinct, linspace};
use crate::media::{Frequency, Incidence};
use crate::progress::Progress;
use crate::report::{Tabulated, plot_band, plot_tables};
use crate::spec::{Specification, TableRequest, frequency_refusal, theta_refusal};
use crate::table::{Curve, Map, SweptCell};
use std::path::{Path, PathBuf};

/// The sizes in a map over a band, and the most such maps in one run.
const BAND_SIZES: usize = 61;
const MAX_BAND_MAPS: usize = 12;
/// The most combinations of frequency and incidence in one run.
const MAX_TABLES: usize = 1000;

#[derive(clap::Args)]
pub struct Arguments {
    /// The specification; `name` and [cell] are enough
    #[arg(default_value = DEFAULT_FILE)]
    file: PathBuf,
    /// Frequencies in GHz, with commas between [default: from [table], or the beams]
    #[arg(long, value_name = "GHZ", value_delimiter = ',', value_parser = quantity(Dimension::Frequency))]
    frequencies: Vec<f64>,
    /// Polar angles of incidence in degrees [default: from [table], or 0]
    #[arg(long, value_name = "DEG", value_delimiter = ',', allow_hyphen_values = true, value_parser = quantity(Dimension::Angle))]
    theta: Vec<f64>,
    /// Azimuths of incidence in degrees [default: from [table], or 0]
    #[arg(long, value_name = "DEG", value_delimiter = ',', allow_hyphen_values = true, value_parser = quantity(Dimension::Angle))]
    phi: Vec<f64>,
    /// Also map reflectivity and phase over size and this band, in GHz
    #[arg(long, value_name = "LOW,HIGH", value_delimiter = ',', value_parser = quantity(Dimension::Frequency))]
    band: Vec<f64>,
    /// The frequencies in that map
    #[arg(long, value_name = "N", default_value_t = 401, requires = "band", value_parser = clap::value_parser!(u16).range(2..=4001))]
    band_points: u16,
}

/// The frequency and angles of each table, from the options, the specification or the defaults.
fn choose(
    arguments: &Arguments,
    request: TableRequest,
    cell: &dyn CellModel,
    console: &Console,
) -> Result<Vec<(Frequency, [f64; 2])>, InputError> {
    let refusals = [
        (
            "--frequencies",
            arguments.frequencies.iter().find_map(|&ghz| frequency_refusal(ghz, cell)),
        ),
        (
            "--band",
            match arguments.band[..] {
                [] => None,
                [low, high] if low < high => {
                    frequency_refusal(low, cell).or_else(|| frequency_refusal(high, cell))
                }
                _ => Some("it is not a lowest and then a highest frequency".into()),
            },
        ),
        ("--theta", arguments.theta.iter().find_map(|&theta| theta_refusal(theta))),
        (
            "--phi",
            arguments
                .phi
                .iter()
                .find(|phi| !(-360.0..=360.0).contains(*phi))
                .map(|phi| format!("φ is {phi}°, and must be within ±360°")),
        ),
    ];
    if let Some((option, cause)) =
        refusals.into_iter().find_map(|(option, cause)| Some((option, cause?)))
    {
        return Err(InputError::new(
            option,
            cause,
            "give frequencies in GHz and angles in degrees, with commas between values",
        ));
    }
    let given = |option: &[f64], file: Vec<f64>| {
        [option.to_vec(), file].into_iter().find(|list| !list.is_empty())
    };
    let frequencies = given(&arguments.frequencies, request.frequencies.iter().map(|f| f.ghz()).collect()).or(arguments.band.first_chunk().map(|[low, high]| vec![(low + high) / 2.0])).or(cell.band().map(|band| vec![band[0].ghz()])).unwrap_or_else(|| {
        let [x, y] = cell.lattice().period_mm;
        let ghz = Frequency::from_wavelength_mm(2.0 * x.max(y)).ghz();
        let rounded = format!("{ghz:.2e}").parse().unwrap_or(ghz);
        console.warn(&[format!("no frequency is given, so the table is at {rounded} GHz, where the period is half a wavelength. Choose with --frequencies")]);
        vec![rounded]
    });
    let [thetas, phis] = [(&arguments.theta, request.theta_deg), (&arguments.phi, request.phi_deg)]
        .map(|(option, file)| given(option, file).unwrap_or(vec![0.0]));
    let count = frequencies.len() * thetas.len() * phis.len();
    if !arguments.band.is_empty() && thetas.len() * phis.len() > MAX_BAND_MAPS {
        return Err(InputError::new(
            "--band",
            "there are too many incidences to map",
            format!("ask for at most {MAX_BAND_MAPS} at a time"),
        ));
    }
    if !arguments.band.is_empty() && cell.rotates() {
        return Err(InputError::new(
            "--band",
            "it maps sizes, and this cell is driven by turns",
            "sweep the band with `cell`",
        ));
    }
    if count > MAX_TABLES {
        let remedy = format!("ask for at most {MAX_TABLES} at a time, or use `cell` for a sweep");
        return Err(InputError::new(
            arguments.file.display(),
            format!("that is {count} combinations of frequency and angle"),
            remedy,
        ));
    }
    let angles: Vec<[f64; 2]> =
        thetas.iter().flat_map(|&theta| phis.iter().map(move |&phi| [theta, phi])).collect();
    Ok(frequencies
        .iter()
        .flat_map(|&ghz| angles.iter().map(move |&angles| (Frequency::from_ghz(ghz), angles)))
        .collect())
}

pub fn run(arguments: &Arguments, options: &Options, console: &Console) -> Result<(), Failure> {
    let specification = Specification::read(&arguments.file)?;
    let cell = specification.cell()?;
    let sweep = specification.sweep(&*cell)?;
    let waves = choose(arguments, specification.table(&*cell)?, &*cell, console)?;
    let settings = options.settings_for(&*cell)?;
    let folder = options.output_folder(&specification)?;
    let (cache, tolerance) = (options.cache(), settings.accuracy.tolerance());
    let incidence = |[theta, phi]: [f64; 2]| Incidence::from_degrees(theta, phi);
    let workload = Workload::many(
        waves
            .iter()
            .map(|wave| wave.0)
            .chain(arguments.band.iter().copied().map(Frequency::from_ghz)),
        waves.iter().map(|wave| incidence(wave.1)),
    );
    let solver = cell.prepare(settings, workload, &cache, console);
    let largest = sweep.values([sweep.range_mm[1]; 2]);
    let hardest: Vec<Case> = waves
        .iter()
        .map(|&(frequency, angles)| Case {
            frequency,
            incidence: incidence(angles),
            values: &largest,
        })
        .collect();
    refuse_unsolvable(&arguments.file, &*solver, &hardest)?;
    let incidences = distinct(waves.iter().map(|wave| wave.1));
    console.stage("Tabulating the cell", waves.len());
    let (mut tables, mut hazards) = (Vec::new(), Hazards::default());
    for (frequency, angles_deg) in waves {
        let incidence = incidence(angles_deg);
        hazards.inspect(&*cell, frequency, [incidence]);
        let (curve, map) =
            cached(&cache, Key::of("table", &(solver.key(), &sweep, frequency, incidence)), || {
                let tuned = solver.at_frequency(frequency);
                let source = SweptCell { solver: &*tuned, sweep: &sweep, incidence, refined: true };
                let curve = Curve::new(source, tolerance);
                let map = sweep.has_two_sizes().then(|| Map::adaptive(source, &curve, tolerance));
                (curve, map)
            });
        tables.push(Tabulated { frequency, angles_deg, curve, map });
        console.advance(1);
    }
    let (errors, owners): (Vec<f64>, Vec<&Tabulated>) = tables
        .iter()
        .flat_map(|table| {
            let of_map = table.map.iter().flat_map(|map| &map.errors);
            table.curve.errors.iter().chain(of_map).map(move |&error| (error, table))
        })
        .unzip();
    let missed = options.judge(&*solver, &errors, |solve| owners[solve].label())?;
    write(&folder, &*cell, &sweep, &tables)?;
    plot_tables(&folder, &tables, console)?;
    if let [low, high] = arguments.band[..] {
        let frequencies: Vec<Frequency> =
            linspace(low, high, arguments.band_points.into()).map(Frequency::from_ghz).collect();
        let sizes: Vec<Vec<f64>> = linspace(sweep.range_mm[0], sweep.range_mm[1], BAND_SIZES)
            .map(|size| sweep.values([size; 2]))
            .collect();
        let mut rows = Vec::new();
        for angles in incidences {
            let cases: Vec<Case> = frequencies
                .iter()
                .flat_map(|&frequency| {
                    sizes.iter().map(move |values| Case {
                        frequency,
                        incidence: incidence(angles),
                        values,
                    })
                })
                .collect();
            frequencies
                .iter()
                .for_each(|&frequency| hazards.inspect(&*cell, frequency, [incidence(angles)]));
            console.stage("Mapping the band", cases.len());
            let (values, errors): (Vec<Matrix>, Vec<f64>) = solve_cases(&*solver, &cases, console)
                .iter()
                .map(|solved| (solved.s, solved.error))
                .unzip();
            refuse_unsolvable(&arguments.file, &*solver, &[cases[worst(&errors)]])?;
            console.warn(
                options
                    .judge(&*solver, &errors, |i| {
                        format!("{} and {:?} mm in the map", cases[i].frequency, cases[i].values)
                    })?
                    .as_slice(),
            );
            plot_band(&folder, angles, ([sweep.range_mm, [low, high]], BAND_SIZES), &values)?;
            rows.extend(cases.iter().zip(&values).map(|(case, s)| {
                row(
                    [case.frequency.ghz(), angles[0], angles[1]],
                    case.values,
                    s,
                    principal_phases(s),
                )
            }));
        }
        write_table(&folder, "band", &names(&*cell), &rows)?;
    }
    console.warn(&specification.ledger.warnings());
    console.warn(
        &hazards.warnings().into_iter().chain(missed).chain(cache.warning()).collect::<Vec<_>>(),
    );
    let report: String = tables.iter().map(describe).collect();
    console.print(&format!("{report}{}", console.done(&folder)))
}

fn describe(table: &Tabulated) -> String {
    let mut lines = vec![table.label()];
    let (names, unit) = if table.curve.angular {
        (["rhcp", "lhcp"], ["0.01°", "degrees"])
    } else {
        (["x", "y"], ["10 µm", "mm"])
    };
    for (axis, name) in names.into_iter().enumerate() {
        let (range, (slope, size)) =
            (table.curve.phase_range_deg(axis), table.curve.steepest_slope(axis));
        lines.push(format!(
            "  {name}: phase range {range:.1}°, steepest slope {slope:.2}° per {} at {size:.3} {}",
            unit[0], unit[1]
        ));
    }
    let map = table.map.as_ref().map(|map| ("(a, b) map", map.values.len(), map.quality));
    for (name, nodes, quality) in
        [("S-curve", table.curve.values.len(), table.curve.quality)].into_iter().chain(map)
    {
        lines.push(format!("  {name}: {nodes} nodes, interpolation error {:.1e} typical and {:.1e} worst on fresh solves", quality.typical, quality.worst));
    }
    lines.join("\n") + "\n"
}

/// The columns of every table.
fn names(cell: &dyn CellModel) -> Vec<String> {
    let derived = ["phase_x_deg", "phase_y_deg", "loss_x_db", "loss_y_db"];
    let parameters = cell.parameters().into_iter().map(|parameter| parameter.name);
    WAVE_COLUMNS
        .map(String::from)
        .into_iter()
        .chain(parameters)
        .chain(S_COLUMNS.into_iter().chain(derived).map(String::from))
        .collect()
}

fn row(wave: [f64; 3], values: &[f64], s: &Matrix, phases: [f64; 2]) -> Vec<f64> {
    let losses = [0, 1].map(|axis| -decibels(s[(axis, axis)].norm_sqr()));
    wave.iter()
        .chain(values)
        .copied()
        .chain(s_fields(s))
        .chain(phases.map(f64::to_degrees))
        .chain(losses)
        .collect()
}

fn principal_phases(s: &Matrix) -> [f64; 2] {
    [0, 1].map(|axis| s[(axis, axis)].arg())
}

/// Writes the S-curves as `table` and the (a, b) grids as `map`.
fn write(
    folder: &Path,
    cell: &dyn CellModel,
    sweep: &SizeSweep,
    tables: &[Tabulated],
) -> Result<(), Failure> {
    let (mut curves, mut maps) = (Vec::new(), Vec::new());
    for Tabulated { frequency, angles_deg: [theta, phi], curve, map } in tables {
        let (wave, phases) = ([frequency.ghz(), *theta, *phi], [curve.phases(0), curve.phases(1)]);
        let along = curve.values.iter().zip(&curve.sizes_mm).enumerate();
        curves.extend(along.map(|(i, (s, &size))| {
            row(
                wave,
                &sweep.values([size; 2]),
                s,
                if curve.angular { principal_phases(s) } else { [phases[0][i], phases[1][i]] },
            )
        }));
        let nodes = map.iter().flat_map(|map| map.nodes().zip(&map.values));
        maps.extend(
            nodes.map(|(sizes, s)| row(wave, &sweep.values(sizes), s, principal_phases(s))),
        );
    }
    write_table(folder, "table", &names(cell), &curves)?;
    if !maps.is_empty() {
        write_table(folder, "map", &names(cell), &maps)?;
    }
    Ok(())
}
