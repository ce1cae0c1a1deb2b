//! Models in which it matters whose child a thread is.

use super::{any, invariants, lines, probes};
use crate::Dice;

/// Three levels or more, where each may join or not, and use its parent or not, itself or in a
/// procedure that it calls. A child that nothing ties to its parent is *detached*, and may be moved.
pub fn generations(dice: &mut Dice) -> String {
    let steps = [
        "atomic { if (g < 3) g += 1; }",
        "atomic { if (g < 3) g += 1; }",
        "parent.x = 1;",
        "tell();",
        "if (parent.x == 1) g = 3;",
        "x = 1;",
        "await g != 0;",
        "wait_until(g != 1);",
        "choose skip; or loop skip;",
    ];
    let below = |child: &str, dice: &mut Dice| {
        let start = dice.pick(&["spawn(@);", "spawn(@);", "fork(@);", "if (g == 0) fork(@);"]);
        let start = match dice.roll(0..=9) {
            0 => format!("parallel {{ g = 1; {start} }} and {{ join(); if (g == 1) write(#); }}"),
            1 => format!("join();\n{start}"),
            _ => start.to_owned(),
        };
        let end = any(dice, &["join();", "join();", "gather();", "", ""]);
        // Nothing of the children may show after this write, if they have been joined.
        let after =
            any(dice, &["", "g = 0;\nif (g != 0) write(#);", "x = 0;\nif (x == 1) write(#);"]);
        format!(
            "{}\n{end}\n{}\n{after}",
            start.replace('@', child),
            probes(dice.pick(&["g", "x"]), 1)
        )
    };
    let last = if dice.percent(20) {
        format!("if (g == 0) spawn({});", dice.pick(&["p", "q"]))
    } else {
        String::new()
    };
    format!(
        "global g: 0..3;\nlocal x: 0..1;\n{}tell() {{ parent.x = 1; }}\ngather() {{ join(); }}\n\
         root() {{\n{}\n}}\np() {{\n{}\n{}\n}}\nq() {{\n{}\n{last}\n}}\n",
        invariants("g", 3),
        below("p", dice),
        lines(dice, 0..=1, &steps),
        below("q", dice),
        lines(dice, 1..=2, &steps),
    )
}
