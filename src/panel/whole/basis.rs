//! The choice of a panel's basis, by holding it against the cell solver.
//!
//! In an infinite array of one cell, the panel's basis must give the reflection that the cell solver
//! does. A sample of the layout's cells is solved both ways. That chooses the parent basis and the
//! number of functions, and what difference is left counts in the panel's error.

use super::periodic::{PeriodicCell, Reflection};
use super::pieces::{Expansion, Metal};
use super::training::{Likeness, Trained};
use super::{PanelSetup, Unsolved, WholePanel};
use crate::cell::{Accuracy, Matrix, Response};
use crate::math::J;
use crate::media::Incidence;
use crate::panel::{Illumination, Layout, Tangential};
use crate::progress::Progress;
use rayon::prelude::*;
use std::sync::Arc;

/// The numbers of functions that a piece may have.
const COUNTS: [usize; 4] = [24, 32, 48, 64];

/// The cells in the sample. The root mean square of their errors is then good to about a fifth.
const SAMPLED_CELLS: usize = 32;

/// The shares of the accuracy that the parent basis and its reduction may take in that sample. The rest
/// is for the currents that only unlike neighbours cause, the grid and the residual.
const PARENT_SHARE: f64 = 0.75;
const REDUCTION_SHARE: f64 = 0.15;

/// A finer parent basis is kept only if it leaves under this share of the difference from the cell
/// solver. Otherwise the difference is mostly that solver's own error.
const WORTH_REFINING: f64 = 0.7;

/// A difference from the cell solver under this share of the accuracy is not followed onto the panel. That
/// takes a further solve, and has not been seen to magnify it more than five times.
const NEGLIGIBLE_SHARE: f64 = 0.1;

/// The cell solver shares part of a mesh's error, so the reactance that stands for that error is taken so
/// much larger than their difference tells. The tests of rooftops against profiles hold it.
const DETUNING_MARGIN: f64 = 2.5;

/// The numbers of functions to try, from the fewest that an accuracy may have.
pub fn counts(accuracy: Accuracy) -> &'static [usize] {
    if accuracy == Accuracy::Draft { &COUNTS } else { &COUNTS[1..] }
}

/// One cell of the sample.
#[derive(Clone, Copy)]
struct Sampled {
    cell: usize,
    incidence: Incidence,
    /// The cell solver's answer.
    reference: Response,
}

impl Sampled {
    /// The error of a `reflection`: its difference from the reference, and the reference's own error. The
    /// two may rest on much the same functions, so their agreeing proves no more than that.
    fn error_of(&self, reflection: Matrix) -> Matrix {
        // That error is taken as one of phase. A phase that all cells shared would change no gain, so its
        // sign is drawn for each cell of the sample and each polarization.
        let Response { s, error, .. } = self.reference;
        let mut rng = fastrand::Rng::with_seed(self.cell as u64);
        let phases = Tangential::from_fn(|_, _| J * if rng.bool() { error } else { -error });
        reflection - s + s * Matrix::from_diagonal(&phases)
    }
}

/// A trained basis, and how it does on the sample.
pub struct Candidate<'a> {
    /// The layout's metal on its parent basis.
    pub metal: Arc<Metal<'a>>,
    /// The level of refinement of that basis.
    pub refinement: usize,
    trained: Trained,
    counts: &'static [usize],
    sample: Vec<Sampled>,
    /// For each cell of the sample, its reflection on each number of functions.
    reflections: Vec<Vec<Reflection>>,
}

/// Cells that share the power of the `illuminations` evenly among them, each under one of those.
fn sample(model: &WholePanel, layout: &Layout, illuminations: &[Illumination]) -> Vec<Sampled> {
    let count = SAMPLED_CELLS.min(layout.len());
    let choose = |number: usize| {
        let lit = &illuminations[number % illuminations.len()];
        let mut power_left = lit.power() * (number as f64 + 0.5) / count as f64;
        let before = lit.cell_powers().take_while(|power| {
            power_left -= power;
            power_left > 0.0
        });
        let cell =
            if count == layout.len() { number } else { before.count().min(layout.len() - 1) };
        (cell, lit.incidences[cell])
    };

    let solver = model.solver.get().at_frequency(illuminations[0].frequency);
    let solve = |(cell, incidence): (usize, Incidence)| Sampled {
        cell,
        incidence,
        reference: solver.reflect(incidence, &layout[cell]),
    };
    (0..count).into_par_iter().map(choose).map(solve).collect()
}

impl<'a> Candidate<'a> {
    /// The coarsest parent basis that agrees with the cell solver, or the best that there is.
    pub fn choose(
        model: &'a WholePanel,
        layout: &'a Layout,
        illuminations: &[Illumination],
        progress: &dyn Progress,
    ) -> Result<Self, Unsolved> {
        let setup = &model.setup;
        let split = &Arc::new(setup.kernels(illuminations[0].frequency));
        let parent = setup.basis.parent(split, 0).ok_or_else(Unsolved::breakdown)?;
        let metal = Metal::new(setup.aperture, layout, Arc::clone(split), parent)?;
        let counts = counts(setup.accuracy);
        setup.check_memory(&metal, counts[0], illuminations.len())?;
        metal.refuse_contacts(setup.cell)?;

        let sample = sample(model, layout, illuminations);
        let mut best =
            Self::new(metal, 0, counts, sample, progress).ok_or_else(Unsolved::breakdown)?;
        while best.parent_error() > PARENT_SHARE * setup.accuracy.tolerance()
            && let Some(finer) = best.finer(setup, illuminations.len(), usize::MAX, progress)
        {
            best = finer;
        }
        Ok(best)
    }

    /// The next parent basis, if there is one that fits in memory and is nearer to the cell solver. The
    /// squares of its pieces' numbers of functions, which its fill goes by, may add up to `most_work`.
    pub fn finer(
        &self,
        setup: &PanelSetup,
        excitations: usize,
        most_work: usize,
        progress: &dyn Progress,
    ) -> Option<Self> {
        let Metal { aperture, layout, ref split, .. } = *self.metal;
        let parent = setup.basis.parent(split, self.refinement + 1)?;
        let metal = Metal::new(aperture, layout, Arc::clone(split), parent).ok()?;
        setup.check_memory(&metal, self.counts[0], excitations).ok()?;
        if metal.pieces.iter().map(|piece| piece.parent_count.pow(2)).sum::<usize>() > most_work {
            return None;
        }

        let finer =
            Self::new(metal, self.refinement + 1, self.counts, self.sample.clone(), progress)?;
        (finer.parent_error() < WORTH_REFINING * self.parent_error()).then_some(finer)
    }

    /// Trains a basis and solves the sample on it, unless those solves break down.
    fn new(
        metal: Metal<'a>,
        refinement: usize,
        counts: &'static [usize],
        sample: Vec<Sampled>,
        progress: &dyn Progress,
    ) -> Option<Self> {
        let trained = Trained::new(&metal, progress)?;
        let all = trained.first(&metal, COUNTS[COUNTS.len() - 1]);
        let reflect = |own: &Sampled| {
            progress.stop_if_cancelled();
            PeriodicCell::new(&metal, own.cell, Some(&all)).reflections(own.incidence, counts)
        };
        let reflections = sample.par_iter().map(reflect).collect();
        let candidate =
            Self { metal: Arc::new(metal), refinement, trained, counts, sample, reflections };
        candidate.parent_error().is_finite().then_some(candidate)
    }

    /// The root mean square, over the sample and both polarizations, of a difference of matrices.
    fn mean_difference(&self, difference: impl Fn(&Sampled, &[Reflection]) -> Matrix) -> f64 {
        let cells = self.sample.iter().zip(&self.reflections);
        let sum: f64 =
            cells.map(|(own, reflections)| difference(own, reflections).norm_squared()).sum();
        (sum / (2 * self.sample.len()) as f64).sqrt()
    }

    /// How far the basis is from the cell solver with the most functions.
    fn parent_error(&self) -> f64 {
        self.difference(self.counts.len() - 1)
    }

    /// The cell solver's estimate of its own error, which no basis can be shown to beat.
    fn reference_error(&self) -> f64 {
        self.mean_difference(|own, _| own.reference.s.scale(own.reference.error))
    }

    /// Whether a finer parent basis could lower the error that is counted against this one.
    pub fn is_worse_than_reference(&self) -> bool {
        DETUNING_MARGIN * self.parent_error() > self.reference_error()
    }

    /// The fewest functions worth trying, which reflect much as the most do.
    pub fn least_count(&self, accuracy: Accuracy) -> usize {
        let is_too_few = |&index: &usize| {
            let lost = self.mean_difference(|_, all| all[index].s - all[all.len() - 1].s);
            lost > REDUCTION_SHARE * accuracy.tolerance()
        };
        let least = (0..self.counts.len()).take_while(is_too_few).count();

        // A rough layout takes many iterations, so more functions cost less than following an error does.
        let saves_a_solve = least + 1 < self.counts.len()
            && self.must_follow(least, accuracy)
            && !self.must_follow(least + 1, accuracy)
            && self.metal.is_rough();
        self.counts[least + usize::from(saves_a_solve)]
    }

    /// How far the basis is from the cell solver, on the number of functions with this index.
    fn difference(&self, index: usize) -> f64 {
        self.mean_difference(|own, all| all[index].s - own.reference.s)
    }

    /// Whether that difference must be followed onto the panel. A basis that had to be refined is known to
    /// converge slowly, however well it now agrees.
    fn must_follow(&self, index: usize, accuracy: Accuracy) -> bool {
        self.difference(index) > NEGLIGIBLE_SHARE * accuracy.tolerance() || self.refinement > 0
    }

    /// The layout on so many functions to a piece.
    pub fn expansion(&self, count: usize) -> Expansion<'a> {
        Expansion::new(Arc::clone(&self.metal), self.trained.first(&self.metal, count))
    }

    /// What the basis gets wrong on so many functions. Each cell is given the error of the one in the sample
    /// that is most like it.
    pub fn reflection_errors(&self, count: usize, accuracy: Accuracy) -> ReflectionErrors {
        let index = self.counts.iter().take_while(|&&own| own != count).count();
        let layout = self.metal.layout;
        let likeness = Likeness::new(layout);
        let of_cell = |values: &Vec<f64>| {
            let distance = |&own: &usize| likeness.distance(values, &layout[self.sample[own].cell]);
            let nearest = (0..self.sample.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let nearest = nearest.unwrap_or_default();
            self.sample[nearest].error_of(self.reflections[nearest][index].s)
        };

        let sensitivity = self.mean_difference(|_, all| all[index].detuned);
        let matters = self.must_follow(index, accuracy);
        let error = (DETUNING_MARGIN * self.difference(index)).hypot(self.reference_error());
        ReflectionErrors {
            by_cell: layout.par_iter().map(of_cell).collect(),
            detuning: (matters && sensitivity > 0.0).then(|| error / sensitivity),
        }
    }
}

/// The errors of a basis in periodic arrays.
pub struct ReflectionErrors {
    /// That of each cell's reflection matrix.
    by_cell: Vec<Matrix>,
    /// The reactance on every function that would make errors of their size, unless they are negligible.
    pub detuning: Option<f64>,
}

impl ReflectionErrors {
    /// The error that they make in each cell's reflected field.
    pub fn under(&self, illumination: &Illumination) -> Vec<Tangential> {
        self.by_cell.iter().zip(&illumination.fields).map(|(error, field)| error * field).collect()
    }
}
