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
