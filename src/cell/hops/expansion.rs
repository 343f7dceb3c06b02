//! The result of a recursion: the coefficients of the power series of each wave that leaves.

use super::flat::Leaving;
use super::problem::Problem;
use crate::cell::Order;
use crate::math::scalar::Scalar;

/// The voltage that leaves for a unit incident voltage, by the line that it leaves on and then by
/// the line that is driven. TM comes before TE.
pub type LineMatrix<T> = [[T; 2]; 2];

/// The series of one harmonic, from order 0 up.
pub struct HarmonicSeries<T> {
    /// The harmonic.
    pub indices: [i32; 2],
    /// The wave that leaves the top interface upward.
    pub reflected: Vec<LineMatrix<T>>,
    /// The wave that leaves the bottom interface downward.
    pub transmitted: Vec<LineMatrix<T>>,
}

impl<T> HarmonicSeries<T> {
    /// Records what leaves on one `line` at order `n`, when the line `driven` is incident.
    #[inline(always)]
    pub fn record(&mut self, n: usize, line: usize, driven: usize, leaving: Leaving<T>) {
        self.reflected[n][line][driven] = leaving.reflected;
        self.transmitted[n][line][driven] = leaving.transmitted;
    }
}

/// The series of all the harmonics that a problem wants.
pub struct Expansion<T> {
    /// In the sequence of [`Problem::wanted`].
    pub harmonics: Vec<HarmonicSeries<T>>,
}

impl<T: Scalar> Expansion<T> {
    /// Series of zeros, from order 0 to `order`.
    pub fn zeros(problem: &Problem, order: usize) -> Self {
        let zeros = || vec![[[T::real(0.0); 2]; 2]; order + 1];
        let series =
            |&indices| HarmonicSeries { indices, reflected: zeros(), transmitted: zeros() };
        Self { harmonics: problem.wanted.iter().map(series).collect() }
    }

    /// The highest power of the depth that it holds.
    pub fn order(&self) -> usize {
        self.harmonics[0].reflected.len() - 1
    }

    /// Drops every power above `order`.
    pub fn truncate(&mut self, order: usize) {
        for series in &mut self.harmonics {
            series.reflected.truncate(order + 1);
            series.transmitted.truncate(order + 1);
        }
    }

    /// The series of a harmonic, if that is wanted.
    pub fn harmonic_mut(&mut self, indices: [i32; 2]) -> Option<&mut HarmonicSeries<T>> {
        self.harmonics.iter_mut().find(|series| series.indices == indices)
    }

    /// The coefficients of a Floquet order, whose harmonic must be wanted.
    pub fn coefficients(&self, order: &Order) -> &[LineMatrix<T>] {
        let series = (self.harmonics.iter())
            .find(|series| series.indices == order.indices)
            .expect("the problem wants the harmonic of each order");
        if order.transmitted { &series.transmitted } else { &series.reflected }
    }

    /// The same series with each coefficient as another kind of number.
    pub fn map<U>(&self, convert: impl Fn(T) -> U + Copy) -> Expansion<U> {
        let convert_all = |coefficients: &[LineMatrix<T>]| {
            coefficients.iter().map(|matrix| matrix.map(|row| row.map(convert))).collect()
        };
        let harmonics = self.harmonics.iter().map(|series| HarmonicSeries {
            indices: series.indices,
            reflected: convert_all(&series.reflected),
            transmitted: convert_all(&series.transmitted),
        });
        Expansion { harmonics: harmonics.collect() }
    }
}
