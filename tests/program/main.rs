//! The program, run as users run it.
//!
//! Each test works in a temporary folder of its own. To test a program other than the one that
//! Cargo builds, name it in the environment variable `REFLECTARRAY`.

mod harness;

mod allocation;
mod budget;
mod cell;
mod design;
mod direct;
mod exports;
mod files;
mod green;
mod outside;
mod panel;
mod pitfalls;
mod refinement;
mod released;
mod released_api;
mod retune;
mod scattering;
mod shapes;
mod surfaces;
mod table;
mod tabulated;
mod tolerance;
mod tutorial;
mod verify;
