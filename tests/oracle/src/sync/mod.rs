//! Random models that synchronise.
//!
//! [`programs`] mixes every construct of the language. The others each aim at one thing that a
//! search has to get exactly right. A failing `assert` stops its thread, so most of their checks are
//! a `write(#)` or an invariant, which tell what can be reached and change nothing.

pub mod counts;
pub mod holders;
pub mod programs;
pub mod slices;
pub mod trees;

use crate::Dice;

/// One of the options, as text to build on.
fn any(dice: &mut Dice, options: &[&str]) -> String {
    dice.pick(options).to_owned()
}

/// Some of the statements, one a line, in any order and perhaps repeated.
fn lines(dice: &mut Dice, count: std::ops::RangeInclusive<u32>, options: &[&str]) -> String {
    dice.several(count, |dice| dice.pick(options)).join("\n")
}

/// For each value up to `most`, a check that fails if the global ever has it.
fn invariants(global: &str, most: u32) -> String {
    (1..=most).map(|value| format!("invariant {global} != {value};\n")).collect()
}

/// For each value up to `most`, a check that fails if the variable has it here.
fn probes(variable: &str, most: u32) -> String {
    let tests = (0..=most).map(|value| format!("if ({variable} == {value}) write(#);\n"));
    format!("atomic {{\n{}}}", tests.collect::<String>())
}
