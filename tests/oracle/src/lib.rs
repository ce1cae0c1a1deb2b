//! Seeded random models, and the properties that hold the engine against brute force on them.
//!
//! A generator is a function from [`Dice`] to `.dpp` text. For a new one, add a test that gives its
//! [`cases`] to [`hold_to_brute_force`].
//!
//! `DYNPAR_CASES=50` runs 50 times as many cases, and `DYNPAR_SEED=N` begins at another seed.

pub mod abstractions;
pub mod automata;
mod case;
pub mod damage;
mod dice;
mod judge;
pub mod lazy;
mod naive;
pub mod parts;
pub mod programs;
pub mod schemes;
pub mod shapes;
pub mod shortcuts;
pub mod spawns;
pub mod stores;
pub mod summaries;
pub mod sync;
pub mod thread_nets;
mod tree;

pub use case::{Case, cases};
pub use dice::Dice;
pub use judge::{
    Decider, Tally, hold_each_to_brute_force, hold_to_brute_force, hold_to_naive_search,
};
pub use tree::{PROCESSES, Tree};
