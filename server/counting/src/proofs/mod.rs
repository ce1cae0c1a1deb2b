//! Searches whose states are kept, as proofs for `dynpar_certificate` to confirm.
//!
//! They stow no frames and use no facts from earlier slices, since the checker knows neither.

mod slices;
mod writer;

pub use slices::SliceProver;
pub(crate) use writer::write;
