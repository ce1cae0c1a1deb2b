//! Models at the edges of the abstractions, of late releases, and of climbing.

use crate::Dice;

/// One local whose copies hold different values. A process may have two kinds of parent, or be the
/// root's own procedure, so that a value can come to a copy by the longest way. An owner may overwrite
/// a value before its spawn, or after it.
pub fn copies(dice: &mut Dice) -> String {
    let step = |dice: &mut Dice| {
        let mut place = || dice.pick(&["x", "x", "parent.x", "parent.x", "g"]);
        let (one, other, value) = (place(), place(), dice.roll(0..=3));
        match dice.roll(0..=8) {
            0..=2 => format!("{one} = {value};"),
            3 => format!("{one} = {other};"),
            4 => format!("if ({one} == {value}) {other} = {};", dice.roll(1..=3)),
            5 => format!("set({value});"),
            _ => format!("if (*) assert {one} != {value};"),
        }
    };
    let bodies = [
        ("root", dice.pick(&["spawn(p);", "spawn(p); spawn(q);"])),
        ("p", dice.pick(&["spawn(q);", "spawn(q);", ""])),
        ("q", dice.pick(&["", "", "", "spawn(q);", "spawn(root);"])),
    ];
    let procedures = bodies.map(|(name, spawns)| {
        let mut steps = dice.several(2..=4, step);
        // Before the spawn, the owner is alone with its variables.
        dice.insert(&mut steps, spawns.to_owned());
        let steps = match dice.roll(0..=9) {
            0 => format!("while (*) {{\n{}\n}}", steps.join("\n")),
            1 => format!("parallel x = 1; and {{\n{}\n}}", steps.join("\n")),
            _ => steps.join("\n"),
        };
        // The first thread can read anything in its missing parent, which would hide the rest.
        let steps = if name == "root" { steps.replace("parent.", "") } else { steps };
        format!("{name}() {{\n{steps}\n}}\n")
    });
    format!(
        "global g: 0..3;\nlocal x: 0..3;\nlocal other: bool;\nset(v: 0..3) {{ x = v; other = !other; }}\n{}",
        procedures.concat()
    )
}

/// Branches, some nested or in a loop, that may never end, or only once another has written.
pub fn branches(dice: &mut Dice) -> String {
    fn block(dice: &mut Dice, depth: u32) -> String {
        let steps = dice.several(1..=2, |dice| {
            let value = dice.roll(1..=3);
            match dice.roll(0..=if depth < 2 { 7 } else { 5 }) {
                0..=1 => format!("x = {value};"),
                2..=3 => format!("await x == {value};"),
                4 => "write(#);".to_owned(),
                5 => format!("twice({value});"),
                _ => fork(dice, depth + 1),
            }
        });
        format!("{{\n{}\n}}", steps.join("\n"))
    }
    fn fork(dice: &mut Dice, depth: u32) -> String {
        format!("parallel {} and {}\nwrite(#);", block(dice, depth), block(dice, depth))
    }
    format!(
        "local x: 0..3;\ntwice(v: 0..3) {{ await x != v; x = v; }}\nroot() {{\n{} {{\n{}\n}}\n}}\n",
        dice.pick(&["", "while (*)"]),
        fork(dice, 1),
    )
}

/// Flags that the root and a child test again and again, while children raise them and the root may
/// lower them. A failure may need two releases in some order, or none yet.
pub fn flags_read_again(dice: &mut Dice) -> String {
    let (scope, outer) = dice.pick(&[("local", "parent."), ("global", "")]);
    let tests = |dice: &mut Dice, prefix: &str| {
        let tests = dice.several(2..=3, |dice| {
            format!("await {}{prefix}flag[{}];", dice.pick(&["", "", "!"]), dice.roll(0..=2))
        });
        tests.concat()
    };
    let mut root = dice.several(2..=4, |dice| match dice.roll(0..=5) {
        0 => format!("flag[{}] = false;", dice.roll(0..=2)),
        1 => "await told;".to_owned(),
        2 => format!("if (*) {{ await told; {} write(#); }}", tests(dice, "")),
        3 => "look();".to_owned(),
        _ => format!("if (*) {{ {} write(#); }}", tests(dice, "")),
    });
    dice.insert(&mut root, "spawn(watcher);".to_owned());
    let last = dice.roll(1..=2);
    dice.insert(&mut root, format!("for (k in 0..{last}) spawn(raise(k));"));
    format!(
        "{scope} flag[3]: bool;\n{scope} told: bool;\nroot() {{\n{}\n}}\n\
         look() {{ if (flag[0]) look(); }}\nraise(k: 0..2) {{ {outer}flag[k] = true; }}\n\
         watcher() {{ choose {{ {} {outer}told = true; }} or {{ {} write(#); }} }}\n",
        root.join("\n"),
        tests(dice, outer),
        tests(dice, outer),
    )
}

/// Towers in which a node may need an old value beside a new one, a value of a global, or a later
/// and better recipe of what it could write already. It may write a local on the way that only the
/// root reads.
pub fn ladders(dice: &mut Dice) -> String {
    let node = |dice: &mut Dice, name: &str, child: &str| {
        let rungs = dice.several(3..=5, |dice| {
            let from = dice.roll(0..=3);
            let (old, to) = (dice.roll(0..=from), from + dice.pick(&[1, 1, 1, 0]));
            let more = match dice.roll(0..=8) {
                0..=1 => format!("await x == {old};"),
                2..=3 => format!("await g == {};", dice.roll(1..=2)),
                4 => "g = 2;".to_owned(),
                5 => "parent.y = true;".to_owned(),
                _ => String::new(),
            };
            format!("{{ await x == {from}; {more} parent.x = {to}; }}\n")
        });
        let first = dice.pick(&["parent.x = 1;", "{ await g == 1; parent.x = 1; }"]);
        format!("{name}() {{ spawn({child}); choose {first} or {} }}\n", rungs.join("or "))
    };
    let nodes = match dice.percent(60) {
        true => node(dice, "p", "p"),
        false => node(dice, "p", "q") + &node(dice, "q", "p"),
    };
    let probes: String = (1..=4).map(|value| format!("if (*) assert x != {value};\n")).collect();
    format!(
        "global g: 0..2;\nlocal x: 0..4;\nlocal y: bool;\n\
         root() {{\nspawn(p);\n{probes}g = 1;\n{probes}assert !y;\n}}\n{nodes}"
    )
}
