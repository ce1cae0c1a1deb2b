mod capabilities;
mod deadlock;
mod editing;
mod faults;
mod follow;
#[cfg(unix)]
mod lifetime;
mod schedule;
mod settings;
mod sync;
mod understanding;
mod verdicts;
mod wire;
mod witness;
mod workspace;
