//! Property tests of the engine, and tests of the concrete semantics that they rest on.

mod brute_force;
mod certificates;
mod cores;
mod dead_code;
mod engine;
mod exports;
mod growth;
mod higher_order;
mod lazy;
mod long_runs;
mod parts;
mod replay;
mod saved;
mod shortcuts;
mod shrink;
mod slices;
mod spawns;
mod spin;
mod stores;
mod sync;
mod sync_exports;
mod thread_nets;
