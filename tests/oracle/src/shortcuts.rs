//! Models that lie just inside and just outside the conditions of the engine's shortcuts.

use crate::Dice;

/// Enough flags, each raised by children of its own, that releases are reduced.
pub fn flags(dice: &mut Dice) -> String {
    let local = dice.percent(50);
    let (scope, outer) = if local { ("local", "parent.") } else { ("global", "") };
    let mut owner = dice.several(2..=4, |dice| match dice.roll(0..=4) {
        0 => format!("flag[{}] = false;", dice.roll(0..=2)),
        1 => format!("await told == {};", dice.roll(0..=2)),
        2 => format!("assert told != {};", dice.roll(1..=2)),
        _ => watching("", dice),
    });
    for spawn in ["for (k in 0..6) spawn(raise(k));", "spawn(watcher);"] {
        dice.insert(&mut owner, spawn.to_owned());
    }
    let mut watcher = dice.several(2..=4, |dice| watching(outer, dice));
    let telling = format!("parent.told = {};", dice.roll(1..=2));
    dice.insert(&mut watcher, telling);
    let root = if dice.percent(30) { "root() { spawn(owner); }\nowner" } else { "root" };
    format!(
        "{scope} flag[7]: bool;\nlocal told: 0..2;\n{root}() {{\n{}\n}}\nwatcher() {{\n{}\n}}\n\
         raise(k: 0..6) {{ {outer}flag[k] = true; }}\n",
        owner.join("\n"),
        watcher.join("\n"),
    )
}

fn watching(prefix: &str, dice: &mut Dice) -> String {
    let mut test = || format!("{}{prefix}flag[{}]", dice.pick(&["", "!"]), dice.roll(0..=2));
    let (first, second) = (test(), test());
    match dice.roll(0..=3) {
        0 => format!("if ({first}) assert {second};"),
        1 => format!("choose await {first}; or await {second};"),
        _ => format!("await {first};"),
    }
}

/// Futures, of which a third have one step that breaks their conditions.
pub fn futures(dice: &mut Dice) -> String {
    let mut bodies: Vec<Vec<String>> = (0..3).map(|_| dice.several(2..=5, future_step)).collect();
    for (body, child) in bodies.iter_mut().zip(["p", "q", dice.pick(&["p", "q"])]) {
        body.insert(0, format!("spawn({child});"));
        body.push(format!("await x == {};\nwrite(#);", dice.roll(1..=3)));
    }
    if dice.percent(33) {
        let breach = dice.pick(&["x = 1;", "await parent.x == 0;", "parent.x = 0;"]);
        let process = dice.roll(0..=2) as usize;
        dice.insert(&mut bodies[process], breach.to_owned());
    }
    let names = ["root", "p", "q"].iter().zip(bodies);
    let procedures = names.map(|(name, body)| format!("{name}() {{\n{}\n}}\n", body.join("\n")));
    let twice = "twice() { await parent.x == 1; await parent.x == 2; if (*) twice(); }\n";
    format!("local x: 0..3;\n{}{twice}", procedures.collect::<String>())
}

fn future_step(dice: &mut Dice) -> String {
    let value = dice.roll(1..=3);
    let step = match dice.roll(0..=9) {
        0..=3 => format!("parent.x = {value};"),
        4..=6 => format!("await parent.x == {value};"),
        7..=8 => format!("await x == {value};"),
        _ => "twice();".to_owned(),
    };
    if dice.percent(40) { format!("if (*) {step}") } else { step }
}

/// Children that write one cell, and some that also do one thing more.
pub fn outputs(dice: &mut Dice) -> String {
    let (scope, outer) = dice.pick(&[("local", "parent."), ("global", "")]);
    let mut owner = dice.several(3..=6, |dice| {
        let value = dice.roll(0..=3);
        let (write, wait, check) = (
            format!("x = {value};"),
            format!("await x == {value};"),
            format!("assert x != {value};"),
        );
        dice.pick(&[write, wait, check, "await y;".to_owned()])
    });
    dice.insert(&mut owner, "spawn(child);".to_owned());
    let mut child = dice.several(2..=4, |dice| format!("{outer}x = {};", dice.roll(0..=3)));
    let more = [
        format!("{outer}y = true;"),
        format!("await {outer}x == 1;"),
        "write(#);".to_owned(),
        "skip;".to_owned(),
    ];
    let extra = dice.pick(&more);
    dice.insert(&mut child, extra);
    let root = if dice.percent(30) { "root() { spawn(owner); }\nowner" } else { "root" };
    format!(
        "{scope} x: 0..3;\n{scope} y: bool;\n{root}() {{\n{}\n}}\nchild() {{\n{}\n}}\n",
        owner.join("\n"),
        child.join("\n"),
    )
}

/// Threads that keep several private values, of which little is asked later.
pub fn private_values(dice: &mut Dice) -> String {
    let body = |dice: &mut Dice| {
        let steps = dice.several(3..=6, private_step).join("\n");
        format!("var a: 0..2 = g;\nvar b: 0..2 = *;\nvar c: 0..2 = g;\n{steps}")
    };
    format!(
        "global g: 0..2;\nroot() {{\nspawn(p);\n{}\n}}\np() {{\n{}\n}}\n\
         f(n: 0..2) -> 0..2 {{ await g != n; return (n + 1) % 3; }}\n",
        body(dice),
        body(dice),
    )
}

fn private_step(dice: &mut Dice) -> String {
    let mut name = || dice.pick(&["a", "b", "c"]);
    let (one, two, three) = (name(), name(), name());
    let test = format!("{one} {} {two}", dice.pick(&["==", "!=", "<="]));
    match dice.roll(0..=8) {
        0 => format!("{three} = g;"),
        1 => format!("g = ({one} + {two}) % 3;"),
        2 => format!("await {test} || {three} == 0;"),
        3 => format!("assert {test} || {three} != g;"),
        4 => format!("{three} = f({one});"),
        5 => format!("while ({test} && *) {two} = g;"),
        6 => format!("parallel for (k in 0..1) {{ await g == k; assert {one} + k != {two}; }}"),
        7 => format!("if ({test}) {three} = {one} / {two};"),
        _ => format!("assert {test};"),
    }
}
