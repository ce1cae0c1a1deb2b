//! The methods that decide checks, behind one trait. They know the board, and not each other.
//!
//! A method that sees more runs than there are can prove a check. One that sees fewer can find a
//! failure. One that sees the same runs can do both.

mod cached;
mod climbing;
mod counting;
mod decider;
mod havoc;
mod late_releases;
mod petri_net;
mod random_runs;
mod real_runs;
mod rebuilt;
mod share;
mod signatures;
mod slices;
mod solver;
mod summary_search;
mod thread_modular;
mod under_approximation;

pub(crate) use cached::Cached;
pub(crate) use climbing::Climbing;
pub(crate) use counting::Counting;
pub(crate) use decider::{Decider, Next};
pub(crate) use havoc::{Havoc, abstractions};
pub(crate) use late_releases::LateReleases;
pub(crate) use petri_net::PetriNet;
pub(crate) use random_runs::RandomRuns;
pub(crate) use real_runs::RealRuns;
pub(crate) use rebuilt::Rebuilt;
pub(crate) use signatures::Signatures;
pub(crate) use slices::Slices;
pub(crate) use solver::Solver;
pub(crate) use summary_search::SummarySearch;
pub(crate) use thread_modular::ThreadModular;
pub(crate) use under_approximation::{EagerReleases, ShallowCycles};
