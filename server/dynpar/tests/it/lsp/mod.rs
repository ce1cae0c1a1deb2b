mod editing;
mod faults;
mod settings;
mod sync;
mod understanding;
mod verdicts;
mod wire;
mod witness;
