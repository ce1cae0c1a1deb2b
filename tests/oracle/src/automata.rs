//! Random automata: a path through the states, a few more rules, and a check on many states.

use crate::{Dice, PROCESSES, Tree};

/// The stores of an automaton. A new class of threads is one more of these.
pub trait Class {
    /// The declarations of the stores, and the `start`, which is `s0`.
    fn header(&self, dice: &mut Dice) -> String;
    /// A rule between two states with this label, without its `;`.
    fn rule(&self, from: &str, to: &str, label: &str, dice: &mut Dice) -> String;
}

pub struct Finite;
pub struct Pushdown;

impl Class for Finite {
    fn header(&self, _: &mut Dice) -> String {
        "start s0;".to_owned()
    }

    fn rule(&self, from: &str, to: &str, label: &str, _: &mut Dice) -> String {
        format!("{from} -> {to} : {label}")
    }
}

impl Class for Pushdown {
    fn header(&self, dice: &mut Dice) -> String {
        format!("start s0{};", dice.pick(&["", "[Z]", "[A Z]", "[A B]"]))
    }

    fn rule(&self, from: &str, to: &str, label: &str, dice: &mut Dice) -> String {
        let pop = dice.pick(&["", "", "", "", "", "[A]", "[A]", "[B]", "[A A]", "[Z]"]);
        let push = dice.pick(&["", "", "", "[A]", "[A]", "[B]", "[A B]"]);
        format!("{from}{pop} -> {to}{push} : {label}")
    }
}

pub fn finite(dice: &mut Dice) -> String {
    of_class(&Finite, dice)
}

pub fn pushdown(dice: &mut Dice) -> String {
    of_class(&Pushdown, dice)
}

/// A model in which most automata are of the class, and the others finite.
pub fn of_class(class: &dyn Class, dice: &mut Dice) -> String {
    let tree = Tree::any(dice);
    let mut text = "local x: 0..2;\nglobal g: 0..2;\nglobal bad: {0, #};\n".to_owned();
    for name in PROCESSES {
        let class = if dice.percent(75) { class } else { &Finite };
        text += &automaton(name, &tree.children(name, dice), class, dice);
    }
    text
}

fn automaton(name: &str, children: &[&str], class: &dyn Class, dice: &mut Dice) -> String {
    let label = |dice: &mut Dice| label(name == "root", !children.is_empty(), dice);
    let mut labels = dice.several(2..=5, label);
    for child in children {
        let at = if dice.percent(70) { 0 } else { dice.roll(1..=2) };
        labels.insert(at as usize, format!("spawn({child})"));
    }
    let last = labels.len() as u32;
    let mut rules: Vec<_> =
        (0..).zip(labels).map(|(from, label)| (from, from + 1, label)).collect();
    rules.extend(
        dice.several(0..=3, |dice| (dice.roll(0..=last), dice.roll(0..=last), label(dice))),
    );
    let mut text = format!("automaton {name} {{\n  {}\n", class.header(dice));
    for (from, to, label) in rules {
        text +=
            &format!("  {};\n", class.rule(&format!("s{from}"), &format!("s{to}"), &label, dice));
    }
    for state in if name == "root" { 2 } else { last }..=last {
        text += &format!("  s{state} -> end : w(bad, #);\n");
    }
    text + "}\n"
}

/// The root mostly reads and the leaves mostly write, so that failures need threads.
fn label(is_root: bool, spawns: bool, dice: &mut Dice) -> String {
    let accesses: &[&str] = match (is_root, spawns) {
        (true, _) => &["r(x", "r(x", "r(x", "r(g", "r(g", "w(x", "w(x", "w(g"],
        (false, true) => &["r(x", "r(x", "r(g", "w(x", "w(g", "i(x", "o(x", "o(x"],
        (false, false) => &["r(g", "w(g", "w(g", "i(x", "i(x", "o(x", "o(x", "o(x"],
    };
    match dice.percent(5) {
        true => "tau".to_owned(),
        false => format!("{}, {})", dice.pick(accesses), dice.pick(&[0, 1, 1, 2, 2])),
    }
}
