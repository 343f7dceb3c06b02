//! What a retuning changed.

use crate::antenna::Antenna;
use crate::panel::Layout;
use serde::Serialize;

/// Everything that a [`RetuningLine`] is made from.
pub struct Retuned<'a> {
    /// The file that the layout came from.
    pub file: String,
    /// That layout, with its lost cells gone.
    pub given: &'a Layout,
    /// The result.
    pub layout: &'a Layout,
    /// The cells that were to stay.
    pub held: &'a [usize],
    /// Those whose metal is gone.
    pub lost: &'a [usize],
    /// The whole panel's margins of the two layouts.
    pub margins_db: [Option<f64>; 2],
}

/// The summary's `retuning`.
#[derive(Clone, Serialize)]
pub struct RetuningLine {
    given: String,
    margin_before_db: Option<f64>,
    margin_after_db: Option<f64>,
    held_mm: Vec<[f64; 2]>,
    lost_mm: Vec<[f64; 2]>,
    /// The names of the sizes in each change.
    parameters: Vec<String>,
    changed: Vec<Change>,
}

/// One cell that was retuned.
#[derive(Clone, Serialize)]
struct Change {
    centre_mm: [f64; 2],
    from_mm: Vec<f64>,
    to_mm: Vec<f64>,
}

/// So many cells, in words.
fn cells(count: usize) -> String {
    if count == 1 { "1 cell".into() } else { format!("{count} cells") }
}

impl RetuningLine {
    /// Compares the two layouts.
    pub fn new(antenna: &Antenna, retuned: Retuned) -> Self {
        let Retuned {
            file,
            given,
            layout,
            held,
            lost,
            margins_db: [margin_before_db, margin_after_db],
        } = retuned;

        // A multiple of the period is rounded so that it is as the layout's file has it.
        let centre_mm = |&cell: &usize| {
            antenna.aperture.sites[cell].centre_mm.map(|own| (own * 1e9).round() / 1e9)
        };
        let change = |cell: usize| Change {
            centre_mm: centre_mm(&cell),
            from_mm: given[cell].clone(),
            to_mm: layout[cell].clone(),
        };
        Self {
            given: file,
            margin_before_db,
            margin_after_db,
            held_mm: held.iter().map(centre_mm).collect(),
            lost_mm: lost.iter().map(centre_mm).collect(),
            parameters: antenna
                .cell
                .parameters()
                .into_iter()
                .map(|parameter| parameter.name)
                .collect(),
            changed: (0..layout.len())
                .filter(|&cell| layout[cell] != given[cell])
                .map(change)
                .collect(),
        }
    }

    /// The lines that tell it under the tables.
    pub(super) fn remarks(&self) -> Vec<String> {
        let [before_db, after_db] =
            [self.margin_before_db, self.margin_after_db].map(Option::unwrap_or_default);
        let mut lines = Vec::new();
        if !self.lost_mm.is_empty() {
            let lost = cells(self.lost_mm.len());
            lines.push(format!(
                "The metal of {lost} is lost, and stands in the layout and the artwork as specks"
            ));
        }
        if self.changed.is_empty() {
            lines.push(format!(
                "No cell was retuned, and the whole panel's margin stays at {before_db:+.2} dB"
            ));
            return lines;
        }

        lines.push(format!(
            "Retuning {} took the whole panel's margin from {before_db:+.2} to {after_db:+.2} dB, with new {}:",
            cells(self.changed.len()),
            self.parameters.join(", ")
        ));
        let listed = |sizes_mm: &[f64]| {
            sizes_mm.iter().map(|size| format!("{size:.3}")).collect::<Vec<_>>().join(" ")
        };
        for Change { centre_mm: [x, y], from_mm, to_mm } in &self.changed {
            lines.push(format!("At {x},{y} mm: from {} to {}", listed(from_mm), listed(to_mm)));
        }
        lines
    }
}
