//! Frames of reference, and Ludwig's third definition of polarization in them.

use nalgebra::{Matrix3, Vector3};

/// The least value of 1 + cos θ to divide by. Ludwig's vectors are undefined straight behind a
/// frame, and this keeps them finite there.
const LEAST_DENOMINATOR: f64 = 1e-12;

/// A unit vector in the panel's frame.
pub type Direction = Vector3<f64>;

/// A right-handed frame, given in the panel's.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    /// The axes, as columns.
    axes: Matrix3<f64>,
}

impl Frame {
    /// The panel's own frame.
    pub const PANEL: Self =
        Self { axes: Matrix3::new(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0) };

    /// The frame with z along `forward`, y along the part of `up` that is normal to it, and
    /// x = y × z. The two vectors must not be parallel.
    pub fn new(forward: Vector3<f64>, up: Vector3<f64>) -> Self {
        let z = forward.normalize();
        let y = (up - z * z.dot(&up)).normalize();
        Self { axes: Matrix3::from_columns(&[y.cross(&z), y, z]) }
    }

    /// The panel's frame rotated about y, so that z leans toward x by `tilt_deg`.
    pub fn tilted(tilt_deg: f64) -> Self {
        let (sin, cos) = tilt_deg.to_radians().sin_cos();
        Self::new(Vector3::new(sin, 0.0, cos), Vector3::y())
    }

    /// The components in this frame of a vector that is given in the panel's.
    pub fn local(&self, vector: Vector3<f64>) -> Vector3<f64> {
        self.axes.tr_mul(&vector)
    }

    /// The components in the panel's frame of a vector that is given in this one.
    pub fn global(&self, local: Vector3<f64>) -> Vector3<f64> {
        self.axes * local
    }

    /// The direction with cosines (u, v) in this frame's front half space.
    pub fn direction(&self, [u, v]: [f64; 2]) -> Direction {
        self.axes * Vector3::new(u, v, (1.0 - u * u - v * v).max(0.0).sqrt())
    }

    /// The Ludwig-3 unit vectors for x and y polarization in a direction, in the panel's frame.
    ///
    /// They are θ̂ cos φ − φ̂ sin φ and θ̂ sin φ + φ̂ cos φ. In direction cosines they need
    /// no φ, which is undefined on the axis.
    pub fn ludwig3(&self, direction: Direction) -> [Vector3<f64>; 2] {
        let local = self.local(direction);
        let u = local.x;
        let v = local.y;
        let one_plus_cos = (1.0 + local.z).max(LEAST_DENOMINATOR);

        let x_polarized = Vector3::new(1.0 - u * u / one_plus_cos, -u * v / one_plus_cos, -u);
        let y_polarized = Vector3::new(-u * v / one_plus_cos, 1.0 - v * v / one_plus_cos, -v);
        [self.global(x_polarized), self.global(y_polarized)]
    }
}
