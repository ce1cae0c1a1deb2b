//! Random procedures, with calls, recursion, arrays, faults, spawn arguments and `parallel`.

use crate::{Dice, PROCESSES, Tree};

const DECLARATIONS: &str = "global g: 0..2;\nglobal a[2]: 0..2;\nlocal x: 0..2;\n";

pub fn flat(dice: &mut Dice) -> String {
    program(Tree::Flat, false, dice)
}

pub fn three_levels(dice: &mut Dice) -> String {
    program(Tree::ThreeLevels, false, dice)
}

pub fn spawn_recursion(dice: &mut Dice) -> String {
    program(Tree::Recursive, false, dice)
}

pub fn parallel(dice: &mut Dice) -> String {
    program(dice.pick(&[Tree::Flat, Tree::ThreeLevels]), true, dice)
}

/// A model with `parallel` has no recursion, which a branch must not reach.
fn program(tree: Tree, has_parallel: bool, dice: &mut Dice) -> String {
    let mut text = DECLARATIONS.to_owned();
    for name in PROCESSES {
        let is_root = name == "root";
        let writer = Writer { is_root, may_call: true, may_fork: has_parallel, in_branch: false };
        let mut body = dice.several(2..=4, |dice| writer.statement(2, dice));
        if has_parallel && dice.percent(60) {
            let forked = writer.parallel(1, dice);
            dice.insert(&mut body, forked);
        }
        body.push(format!("assert {};", writer.condition(dice)));
        for child in tree.children(name, dice) {
            let at = if dice.percent(70) { 0 } else { dice.roll(1..=2) };
            body.insert(
                at as usize,
                format!("spawn({child}({}));", dice.pick(&["0", "1", "t", "*"])),
            );
        }
        let head = if is_root {
            "root() {\nvar t: 0..2;".to_owned()
        } else {
            format!("{name}(t: 0..2) {{")
        };
        text += &format!("{head}\n{}\n}}\n", body.join("\n"));
    }
    text + &function(!has_parallel && dice.percent(50), dice)
}

fn function(is_recursive: bool, dice: &mut Dice) -> String {
    let writer = Writer { is_root: false, may_call: false, may_fork: false, in_branch: false };
    let mut body = dice.several(1..=3, |dice| writer.statement(1, dice));
    if is_recursive {
        let call = format!("if ({}) t = f({});", writer.condition(dice), writer.value(dice));
        dice.insert(&mut body, call);
    }
    format!("f(t: 0..2) -> 0..2 {{\n{}\nreturn {};\n}}\n", body.join("\n"), writer.value(dice))
}

/// Writes statements, one a line, in which the private variable `t` is in scope.
#[derive(Clone, Copy)]
struct Writer {
    is_root: bool,
    may_call: bool,
    may_fork: bool,
    in_branch: bool,
}

impl Writer {
    fn statement(self, depth: u32, dice: &mut Dice) -> String {
        let block = |dice: &mut Dice| self.block(depth - 1, dice);
        match dice.roll(if depth == 0 { 0..=13 } else { 0..=19 }) {
            0..=2 => format!("await {};", self.condition(dice)),
            3 => format!("assert {};", self.condition(dice)),
            4 if !self.in_branch => format!("t = {};", self.value(dice)),
            5 if self.may_call => format!("{} = f({});", self.place(dice), self.value(dice)),
            6 if dice.percent(50) => format!("{} += 1;", self.place(dice)),
            7 if dice.percent(30) => {
                dice.pick(&["a[t] = 1;", "g = 2 / x;", "write(#);", "x = *;"]).to_owned()
            }
            14 | 15 => {
                format!("if ({}) {} else {}", self.condition(dice), block(dice), block(dice))
            }
            16 => format!("while ({}) {}", self.condition(dice), block(dice)),
            17 => format!("choose {} or {}", block(dice), block(dice)),
            18 => {
                let (subject, first, second) = (self.place(dice), block(dice), block(dice));
                format!("switch ({subject}) {{\ncase 1: {first}\ncase 0: {second}\n}}")
            }
            19 if self.may_fork && !self.in_branch => self.parallel(depth - 1, dice),
            _ => format!("{} = {};", self.place(dice), self.value(dice)),
        }
    }

    fn block(self, depth: u32, dice: &mut Dice) -> String {
        format!("{{\n{}\n}}", dice.several(1..=2, |dice| self.statement(depth, dice)).join("\n"))
    }

    fn parallel(self, depth: u32, dice: &mut Dice) -> String {
        let branch = |dice: &mut Dice| Writer { in_branch: true, ..self }.block(depth, dice);
        match dice.roll(0..=4) {
            0 => format!(
                "parallel for (k in 0..1) {{\na[k] = {};\n{}\n}}",
                self.value(dice),
                branch(dice)
            ),
            1 => format!(
                "parallel {{\nparallel {} and {}\n}} and {}",
                branch(dice),
                branch(dice),
                branch(dice)
            ),
            _ => format!("parallel {} and {}", branch(dice), branch(dice)),
        }
    }

    fn place(self, dice: &mut Dice) -> &'static str {
        let parent = if self.is_root && dice.percent(90) { "x" } else { "parent.x" };
        dice.pick(&["g", "g", "g", "x", "x", parent, parent, parent, "a[0]", "a[t % 2]"])
    }

    fn value(self, dice: &mut Dice) -> String {
        match dice.roll(0..=9) {
            0 => "t".to_owned(),
            1 => self.place(dice).to_owned(),
            2 | 3 => format!("({} + 1) % 3", self.place(dice)),
            _ => dice.pick(&["0", "1", "1", "2"]).to_owned(),
        }
    }

    fn condition(self, dice: &mut Dice) -> String {
        let test = |dice: &mut Dice| {
            let (place, relation) = (self.place(dice), dice.pick(&["==", "!=", "!="]));
            format!("{place} {relation} {}", dice.pick(&["0", "1", "1", "2", "2", "t"]))
        };
        match dice.roll(0..=9) {
            0 => "*".to_owned(),
            1 | 2 => format!("{} {} {}", test(dice), dice.pick(&["&&", "||", "||"]), test(dice)),
            _ => test(dice),
        }
    }
}
