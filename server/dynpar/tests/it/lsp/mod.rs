mod editing;
mod faults;
mod settings;
mod sync;
mod verdicts;
mod witness;
