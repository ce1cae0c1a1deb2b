//! Roots that choose what to spawn, and then read what their children write.

use crate::Dice;

const CHILDREN: u32 = 5;

/// Children that only write, under a root with branches, loops, calls and recursion.
pub fn choices(dice: &mut Dice) -> String {
    model(dice, &[], &[])
}

/// The same, but now and then a child reads, or the root writes.
pub fn nearly_choices(dice: &mut Dice) -> String {
    let reads = ["await parent.x == 1;", "await parent.y == 0;", "await g == 2;"];
    match dice.percent(70) {
        true => model(dice, &reads, &[]),
        false => model(dice, &[], &["x = 1;", "y = 0;"]),
    }
}

/// Roots that also write, to variables of their own and to those of their children.
pub fn choices_and_writes(dice: &mut Dice) -> String {
    let reads = ["await parent.x == 1;", "await g == 2;"];
    let reads = if dice.percent(30) { &reads[..] } else { &[] };
    let writes = ["x = 1;", "x = 0;", "y = 2;", "g = 2;", "x = y;", "y = (y + 1) % 4;"];
    model(dice, reads, &writes)
}

/// Children that write one cell on the way to another, or await a value that a twin writes and
/// that may also be the initial one. The root can tell only by the values that it still reads.
pub fn overwrites(dice: &mut Dice) -> String {
    let mut cells = Vec::new();
    for cell in ["x", "y", "z"] {
        dice.insert(&mut cells, cell);
    }
    let mut text = "local x: 0..2;\nlocal y: 0..2;\nlocal z: 0..2;\n".to_owned();
    for child in ["p", "q"] {
        let [awaited, answer, side] = [cells[0], cells[1], cells[2]];
        let value = dice.pick(&[0, 0, 1]);
        let last = dice.pick(&[String::new(), format!("parent.{awaited} = 2;")]);
        text += &format!(
            "{child}() {{\nchoose {{ await parent.{awaited} == {value}; parent.{answer} = 1; }}\n\
             or {{ parent.{side} = 1; parent.{awaited} = {value}; {last} }}\n}}\n"
        );
        cells.rotate_left(dice.roll(0..=2) as usize);
    }
    let writes = dice.percent(50);
    let ways = dice.several(4..=4, |dice| {
        let mut steps = Vec::new();
        for cell in &cells {
            let read = format!("await {cell} == {};", dice.pick(&[0, 0, 1, 1, 2]));
            dice.insert(&mut steps, read);
        }
        if writes {
            let (cell, value) = (dice.pick(&cells), dice.roll(0..=2));
            steps.insert(dice.roll(0..=1) as usize, format!("{cell} = {value};"));
            steps.push(format!("await {cell} == {value};"));
        }
        format!("{{\n{}\nwrite(#);\n}}", steps.join("\n"))
    });
    let spawns = dice.pick(&["spawn(p);", "choose spawn(p); or spawn(q);", "spawn(p); spawn(q);"]);
    text + &format!("root() {{\n{spawns}\nchoose {}\n}}\n", ways.join(" or "))
}

/// A loop or a recursion that spawns one child each time round, and checks that need them all.
pub fn rounds(dice: &mut Dice) -> String {
    let count = dice.roll(2..=4);
    let ways = (1..=count).map(|child| match dice.roll(0..=5) {
        0 | 1 => format!("{{ await x == {}; spawn(p({child})); }}", dice.roll(1..=count)),
        2 => format!("{{ await y == {}; spawn(p({child})); }}", dice.roll(0..=3)),
        _ => format!("spawn(p({child}));"),
    });
    let choice = format!("choose {}", ways.collect::<Vec<_>>().join(" or "));
    let count_up = dice.pick(&["", "", "y = (y + 1) % 13;", "choose y = 1; or y = 2; or y = 3;"]);
    let repeat = match dice.roll(0..=2) {
        0 => format!("while (*) {{ {choice} {count_up} }}"),
        1 => format!("if (*) {{ {choice} {count_up} again(); }}"),
        _ => format!("if (*) {{ again(); {choice} {count_up} }}"),
    };
    let checks = (1..=count).map(|child| format!("await x == {child};\nwrite(#);\n"));
    format!(
        "local x: 0..4;\nlocal y: 0..12;\np(k: 1..4) {{ parent.x = k; }}\nagain() {{ {repeat} }}\n\
         root() {{\nagain();\nif (*) assert y != {};\n{}}}\n",
        dice.pick(&[3, 11]),
        checks.collect::<String>()
    )
}

fn model(dice: &mut Dice, in_children: &[&str], in_root: &[&str]) -> String {
    let mut text = "local x: 0..3;\nlocal y: 0..3;\nglobal g: 0..3;\n".to_owned();
    let routines = [("root()", 3..=6, ""), ("f()", 1..=3, ""), ("h() -> bool", 1..=2, "return *;")];
    for (head, length, end) in routines {
        let body = dice.several(length, |dice| statement(2, in_root, dice)).join("\n");
        let check = if head == "root()" { "write(#);" } else { end };
        text += &format!("{head} {{\n{body}\n{check}\n}}\n");
    }
    for child in 1..=CHILDREN {
        let body = dice.several(1..=3, |dice| output(in_children, dice)).join("\n");
        text += &format!("p{child}() {{\n{body}\n}}\n");
    }
    text + "far() { g = 3; }\n"
}

fn output(extra: &[&str], dice: &mut Dice) -> String {
    let write = |dice: &mut Dice| {
        let variable = dice.pick(&["parent.x", "parent.x", "parent.y", "parent.y", "g"]);
        format!("{variable} = {};", dice.pick(&[0, 1, 1, 2, 2, 3, 3]))
    };
    match dice.roll(0..=19) {
        0 => "write(#);".to_owned(),
        1 => "spawn(far);".to_owned(),
        2..=4 => format!("if (*) {} else {}", write(dice), write(dice)),
        5..=6 if !extra.is_empty() => dice.pick(extra).to_owned(),
        _ => write(dice),
    }
}

fn statement(depth: u32, extra: &[&str], dice: &mut Dice) -> String {
    let block = |dice: &mut Dice| {
        format!(
            "{{\n{}\n}}",
            dice.several(1..=2, |dice| statement(depth - 1, extra, dice)).join("\n")
        )
    };
    let spawn = |dice: &mut Dice| format!("spawn(p{});", dice.roll(1..=CHILDREN));
    let test = |dice: &mut Dice| {
        let (variable, relation) =
            (dice.pick(&["x", "y", "g"]), dice.pick(&["==", "==", "==", "!="]));
        format!("{variable} {relation} {}", dice.roll(0..=3))
    };
    match dice.roll(0..=if depth == 0 { 12 } else { 18 }) {
        0..=1 => spawn(dice),
        2..=4 => format!("choose {} or {}", spawn(dice), spawn(dice)),
        5..=6 => format!("await {};", test(dice)),
        7..=8 => format!("assert !({});", test(dice)),
        9 => format!("if ({}) write(#);", test(dice)),
        10 => format!("if ({}) f();", dice.pick(&["*", "*", "h()", "x == 1"])),
        11 if !extra.is_empty() => dice.pick(extra).to_owned(),
        11..=12 => format!("if ({}) {}", test(dice), spawn(dice)),
        13..=14 => format!("while (*) {}", block(dice)),
        15 => format!("while ({}) {}", test(dice), block(dice)),
        16 => format!("if ({}) {} else {}", test(dice), block(dice), block(dice)),
        _ => format!("choose {} or {}", block(dice), block(dice)),
    }
}

/// The root picks a value for each variable, and fails if every clause is then written. A literal
/// is a variable's number, negated for its negation.
pub fn formula(variables: i32, clauses: &[Vec<i32>]) -> String {
    let name =
        |literal: i32| format!("{}{}", if literal > 0 { "yes" } else { "no" }, literal.abs());
    let mut text = format!("local clause: 0..{};\nroot() {{\n", clauses.len());
    for variable in 1..=variables {
        text += &format!("choose spawn({}); or spawn({});\n", name(variable), name(-variable));
    }
    text += &format!("for (k in 1..{}) await clause == k;\nwrite(#);\n}}\n", clauses.len());
    for literal in (-variables..=variables).filter(|&literal| literal != 0) {
        let met = (1..).zip(clauses).filter(|(_, clause)| clause.contains(&literal));
        let writes: String = met.map(|(number, _)| format!("parent.clause = {number}; ")).collect();
        text += &format!("{}() {{ {writes}}}\n", name(literal));
    }
    text
}

/// Each pigeon sits in some hole, and no two in one.
pub fn pigeonhole(pigeons: i32, holes: i32) -> String {
    let sits = |pigeon: i32, hole: i32| pigeon * holes + hole + 1;
    let mut clauses: Vec<Vec<i32>> =
        (0..pigeons).map(|pigeon| (0..holes).map(|hole| sits(pigeon, hole)).collect()).collect();
    for (pigeon, hole) in (0..pigeons).flat_map(|pigeon| (0..holes).map(move |hole| (pigeon, hole)))
    {
        clauses.extend((0..pigeon).map(|other| vec![-sits(pigeon, hole), -sits(other, hole)]));
    }
    formula(pigeons * holes, &clauses)
}
