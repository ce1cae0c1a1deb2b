//! Models in which it matters how many threads are where.

use super::{any, invariants, lines, probes};
use crate::Dice;

/// Automata whose rules have several labels, which is a small Petri net. Some states fill without
/// bound, some only one at a time, and some only together, which acceleration must tell apart.
pub fn nets(dice: &mut Dice) -> String {
    let mut text = format!(
        "global g: 0..3;\nglobal bad: {{0, #}};\nglobal n: nat;\nglobal o: thread;\nlocal x: 0..1;\n{}",
        invariants("g", 3)
    );
    let start =
        any(dice, &["spawn(p)", "spawn(p)", "spawn(p), fork(p.s1)", "fork(p), fork(p)", "fork(p)"]);
    text += &match dice.roll(0..=3) {
        1 => format!("root() {{\n{};\nwait_until(g == 3);\n}}\n", start.replace(',', ";")),
        0 => format!("root() {{\n{};\njoin();\n{}\n}}\n", start.replace(',', ";"), probes("g", 3)),
        _ => format!("automaton root {{\nfirst -> s0 : {start};\n{}}}\n", rules(1, true, dice)),
    };
    text + &format!("automaton p {{\nstart s0;\n{}}}\n", rules(dice.roll(2..=3), false, dice))
}

/// A chain of states, with a few rules across it, and a check that each state is reached.
fn rules(length: u32, is_root: bool, dice: &mut Dice) -> String {
    let mut ends = Vec::from_iter((0..length).map(|from| (from, from + 1)));
    ends.extend(dice.several(1..=3, |dice| (dice.roll(0..=length - 1), dice.roll(0..=length))));
    let mut text = String::new();
    for (from, to) in ends {
        let old = dice.pick(&[0, 0, 0, 1, 1, 2, 3]);
        let new = dice.pick(&[(old + 1) % 4, (old + 1) % 4, old, 0]);
        let own =
            if is_root { ["w(x, 1)", "r(x, 1), w(x, 0)"] } else { ["i(x, 1)", "i(x, 0), o(x, 1)"] };
        let more = match dice.roll(0..=11) {
            0 => ", fork(p)".to_owned(),
            1 => format!(", {}", dice.pick(&own)),
            2 => any(
                dice,
                &[
                    ", r(o, nobody), w(o, self)",
                    ", r(o, self)",
                    ", w(o, self)",
                    ", r(n, 0), w(n, 1)",
                ],
            ),
            _ => String::new(),
        };
        text += &format!("s{from} -> s{to} : r(g, {old}), w(g, {new}){more};\n");
    }
    text + &format!("s{} -> s{length} : r(g, {}), w(bad, #);\n", length - 1, dice.roll(1..=3))
}

/// What holds after a `join`, or in a standstill, depends on how few threads there can be. An
/// abstraction whose floors are too high loses those runs.
pub fn floors(dice: &mut Dice) -> String {
    let start = |dice: &mut Dice| {
        any(
            dice,
            &[
                "spawn(p);",
                "spawn(p);",
                "fork(p);",
                "fork(p); fork(p);",
                "fork(p); spawn(p);",
                "while (*) fork(p);",
                "while (*) atomic { fork(p); fork(q); }",
                "while (*) { fork(p); fork(p); }",
                "fork(q); while (*) fork(p);",
                "fork(q); while (*) fork(p);",
                "spawn(p); fork(q);",
                "spawn(q); spawn(p);",
            ],
        )
    };
    let steps = [
        "atomic { if (g < 3) g += 1; }",
        "atomic { if (g < 3) g += 1; }",
        "atomic { g = (g + 1) % 2; }",
        "atomic { wait_until(g > 0); g -= 1; }",
        "atomic { await !open; if (g < 3) g += 1; }",
        "wait_until(open);",
        "await open;",
        "wait_until(g != 1);",
        "if (open) return;",
        "open = true;",
    ];
    let again = if dice.percent(25) {
        format!("{}\njoin();\n{}", start(dice), probes("g", 3))
    } else {
        String::new()
    };
    format!(
        "global g: 0..3;\nglobal open: bool;\nroot() {{\n{}\n{}\njoin();\n{}\n{again}\n}}\n\
         p() {{\n{}\n}}\nq() {{\n{}\n}}\n",
        start(dice),
        lines(
            dice,
            0..=2,
            &["open = true;", "open = true;", "await g == 2;", "wait_until(g > 0);", "g = 0;"]
        ),
        probes("g", 3),
        lines(dice, 1..=3, &steps),
        any(dice, &["", "await g == 2;\nwrite(#);\n"]) + &lines(dice, 1..=2, &steps),
    )
}

/// A `nat` counts the threads inside a section, exactly or not quite. A law that a rare step breaks
/// must not be believed.
pub fn laws(dice: &mut Dice) -> String {
    let is_local = dice.percent(40);
    let enter = dice.pick(&[
        "fetch_add(@, 1);",
        "fetch_add(@, 1);",
        "fetch_add(@, 2);",
        "atomic { await !closed; @ += 1; }",
        "atomic { wait_until(@ < 2); @ += 1; }",
        "if (fetch_add(@, 1) == 0) g = 1;",
        "atomic { if (@ < 2) @ += 1; }",
        "atomic { if (@ == 2) @ += 2; else @ += 1; }",
    ]);
    let inside = [
        "if (closed) write(#);",
        "if (@ == 0) write(#);",
        "if (@ == 1) g = 2;",
        "if (@ >= 3) g = 3;",
        "if (@ == 3) return;",
        "if (g == 2) return;",
        "if (g == 3) fetch_sub(@, 1);",
        "if (@ == 3) @ = 1;",
        "cas(@, 2, 0);",
        "atomic { if (@ > 0 && g == 0) { @ = 0; g = 1; } }",
        "o = self;\nif (o != self) g = 2;",
        "atomic { if (g < 3) g += 1; }",
    ];
    let leave = dice.pick(&[
        "fetch_sub(@, 1);",
        "fetch_sub(@, 1);",
        "if (fetch_sub(@, 1) == 1) closed = true;",
        "atomic { if (@ > 1) @ -= 2; else @ -= 1; }",
        "atomic { if (g != 3) @ -= 1; }",
    ]);
    let (start, enter) = match dice.roll(0..=3) {
        0 => ("while (*) { fetch_add(n, 1); fork(p); }", ""),
        _ => ("spawn(p);", enter),
    };
    let body = format!("{enter}\n{}\n{leave}", lines(dice, 1..=2, &inside));
    let body = if dice.percent(25) && !enter.is_empty() {
        format!("while (*) {{\n{body}\n}}")
    } else {
        body
    };
    let owner = format!(
        "{start}\n{}\n{}\n{}",
        any(
            dice,
            &[
                "join();",
                "atomic { wait_until(n == 0); closed = true; }",
                "await n == 1;",
                "await g == 3;"
            ]
        ),
        probes("n", dice.pick(&[0, 1, 3])),
        any(dice, &["", "if (g == 3) write(#);", "if (g == 2) write(#);"]),
    );
    let initial = dice.pick(&["", "", "", " = 1"]);
    let top = match dice.percent(if is_local { 60 } else { 30 }) {
        true => format!("root() {{ {}(q); }}\nq", dice.pick(&["spawn", "fork"])),
        false => "root".to_owned(),
    };
    let (scope, count) = if is_local { ("local", "parent.n") } else { ("global", "n") };
    format!(
        "{scope} n: nat{initial};\nglobal g: 0..3;\nglobal closed: bool;\nglobal o: thread;\n{}{top}() {{\n{owner}\n}}\n\
         p() {{\n{}\n}}\n",
        invariants("g", 3),
        body.replace('@', count),
    )
}

/// A law that holds for a while, and is then broken by a step that leads back among the states
/// already searched. The `nat` is only ever tested for zero, so its value is soon unknown.
pub fn late_laws(dice: &mut Dice) -> String {
    let rare = dice.pick(&["n += 1;", "n += 1;", "n = 1;", "n = 1;", "n -= 1;", ""]);
    let step = match dice.roll(0..=2) {
        0 => format!("while (*) atomic {{ {rare} }}"),
        last => format!(
            "while (*) atomic {{ if (phase < {last}) phase += 1; else {{ phase = 0; {rare} }} }}"
        ),
    };
    let owner = dice.pick(&[
        "spawn(p);\njoin();\nif (n > 0) write(#);",
        "spawn(p);\natomic { await n == 0; closed = true; }",
        "spawn(q);\natomic { await n == 0; closed = true; }",
    ]);
    format!(
        "global n: nat;\nglobal phase: 0..2;\nglobal g: 0..3;\nglobal closed: bool;\n{}\
         root() {{\n{owner}\n}}\n\
         q() {{\natomic {{ await !closed; spawn(p); }}\n\
         atomic {{ await closed; if (g < 3) g += 1; }}\njoin();\n}}\n\
         p() {{\natomic {{ await !closed; n += 1; }}\n{step}\n\
         atomic {{\nawait phase == 0;\nif (closed) write(#);\nn -= 1;\n}}\n}}\n",
        invariants("g", 3),
    )
}
