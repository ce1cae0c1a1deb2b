//! Models at the edges of how a summary is built: what it leaves out of its children, how it
//! follows them, and when it is taken to have stopped growing.

use crate::Dice;

/// A middle thread between the root and two kinds of children, each of which uses only some of the
/// locals. So a write may be read by the parent, by a sibling that matters or not, or by nobody.
pub fn unread_writes(dice: &mut Dice) -> String {
    let mut cell = || dice.pick(&["x", "y"]);
    let (written, relayed, passed_up) = (cell(), cell(), cell());
    let (awaited, read) =
        (dice.pick(&[written, written, "y"]), dice.pick(&[relayed, relayed, "x"]));
    let relay = match dice.roll(0..=5) {
        0 => "seen = true;".to_owned(),
        1 => "x = true; spawn(leaf);".to_owned(),
        2 => format!("spawn(writer); await {written}; parent.{relayed} = true;"),
        _ => format!("parent.{relayed} = true;"),
    };
    let middle = match dice.percent(75) {
        true => format!("await {read}; parent.{passed_up} = true;"),
        false => String::new(),
    };
    let (guard, again) =
        (dice.pick(&["", "await go;", "await go;"]), dice.pick(&["", "", "spawn(middle);"]));
    let checks = "if (*) assert !x && !y;\nif (*) assert !seen;";
    format!(
        "local x: bool;\nlocal y: bool;\nglobal go: bool;\nglobal seen: bool;\n\
         root() {{\nspawn(middle);\n{checks}\ngo = true;\n{checks}\n}}\n\
         middle() {{ spawn(writer); spawn(relay); {again} {middle} }}\n\
         writer() {{ {guard} parent.{written} = true; }}\n\
         relay() {{ await parent.{awaited}; {relay} }}\n\
         leaf() {{ await parent.x; seen = true; }}\n"
    )
}

/// A grandchild whose failures need words of its parent's locals and of globals. Its ways begin
/// alike, join again, fail one check twice, or recurse.
pub fn grandchildren(dice: &mut Dice) -> String {
    let wait = |dice: &mut Dice| {
        format!("await {} == {};", dice.pick(&["parent.x", "parent.x", "g"]), dice.roll(1..=3))
    };
    let (first, rounds) = (dice.pick(&["", "await parent.x == 1;"]), dice.roll(1..=3));
    let ways = dice.several(2..=3, |dice| {
        let end = dice.pick(&["fail();", "fail();", "write(#);", ""]);
        format!("{{ {first} {} {end} }}\n", wait(dice))
    });
    let mut writes = |cell: &str| {
        dice.several(1..=3, |dice| format!("{cell} = {}; ", dice.roll(1..=3))).concat()
    };
    let (globals, locals) = (writes("g"), writes("x"));
    format!(
        "local x: 0..3;\nglobal g: 0..3;\nroot() {{ spawn(middle); {globals}}}\n\
         middle() {{ spawn(worker); {locals}}}\nfail() {{ write(#); }}\n\
         count() -> 0..3 {{ if (*) return 0; var n = count(); await n < 3; {} return (n + 1) % 4; }}\n\
         worker() {{\nif (*) {{ assert count() != {rounds}; return; }}\nchoose {}{} fail();\n}}\n",
        wait(dice),
        ways.join("or "),
        wait(dice),
    )
}

/// A cycle of two processes that take turns to pass a value up. So at each level, the summary of
/// one grows and that of the other does not.
pub fn alternating_towers(dice: &mut Dice) -> String {
    let (height, gap) = (dice.roll(3..=4), dice.roll(1..=8));
    let climb = |parity: u32| {
        let steps = (0..height).filter(|step| step % 2 == parity && *step != gap);
        steps.map(|step| format!("case {step}: parent.x = {};\n", step + 1)).collect::<String>()
    };
    let probes: String =
        (1..=height).map(|value| format!("if (*) assert x != {value};\n")).collect();
    format!(
        "local x: 0..{height};\nroot() {{\nspawn({});\n{probes}}}\n\
         even() {{ spawn(odd); switch (x) {{\n{}default: skip; }} }}\n\
         odd() {{ spawn(even); switch (x) {{\n{}default: skip; }} }}\n",
        dice.pick(&["even", "odd"]),
        climb(0),
        climb(1)
    )
}

/// A child with a counter, whose ways part and join again. Its recipes are learned one at a time,
/// and the root supplies only some.
pub fn diamonds(dice: &mut Dice) -> String {
    let rules = (0..2)
        .flat_map(|from| [(from, from + 1); 2])
        .map(|(from, to)| format!("s{from} -> s{to} : i(x, {}), c += 1;\n", dice.roll(1..=4)));
    let rules: String = rules.collect();
    let word = dice.several(2..=3, |dice| format!("x = {}; ", dice.roll(1..=4))).concat();
    format!(
        "local x: 0..4;\nglobal bad: {{0, #}};\nroot() {{ spawn(child); {word}}}\n\
         automaton child {{\ncounter c;\n{rules}s2 -> end : w(bad, #), c -= 2;\n}}\n"
    )
}
