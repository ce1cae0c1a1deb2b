//! Automata with counters and lossy channels.

use crate::Dice;
use crate::automata::Class;

/// Rules that draw their operations from a list.
pub struct Stores(&'static [&'static str]);

pub const COUNTERS: Stores =
    Stores(&["a += 1", "a += 1", "a += 2", "b += 1", "a -= 1", "a -= 2", "b -= 1"]);
pub const CHANNELS: Stores =
    Stores(&["c ! m", "c ! m", "c ! n", "c ! n", "d ! m", "c ? m", "c ? n", "d ? m"]);
pub const MIXED: Stores = Stores(&["a += 1", "a += 1", "c ! m", "c ! n", "a -= 1", "c ? m"]);

impl Class for Stores {
    fn header(&self, dice: &mut Dice) -> String {
        format!("start s0; counter a = {}, b; channel c, d;", dice.roll(0..=1))
    }

    fn rule(&self, from: &str, to: &str, label: &str, dice: &mut Dice) -> String {
        let operations = dice.several(0..=2, |dice| format!(", {}", dice.pick(self.0)));
        let mut rule = format!("{from} -> {to} : {label}{}", operations.concat());
        if dice.percent(25) {
            rule += &format!("; {from} -> {from} : {label}, {}", dice.pick(self.0));
        }
        rule
    }
}

/// A few permits, each either free or taken. With the same dice, the two forms behave alike and
/// have their checks on the same lines.
pub enum Permits {
    AsCounters,
    AsStates,
}

const PERMITS: u32 = 2;

impl Class for Permits {
    fn header(&self, _: &mut Dice) -> String {
        match self {
            Permits::AsCounters => format!("start s0; counter free = {PERMITS}, taken;"),
            Permits::AsStates => "start s0_0;".to_owned(),
        }
    }

    fn rule(&self, from: &str, to: &str, label: &str, dice: &mut Dice) -> String {
        let (take, give) = dice.pick(&[(0, 0), (0, 0), (1, 0), (1, 0), (0, 1), (2, 1), (1, 2)]);
        if let Permits::AsCounters = self {
            let taking = format!("free -= {take}, taken += {take}");
            return format!("{from} -> {to} : {label}, {taking}, taken -= {give}, free += {give}");
        }
        let rules = (0..=PERMITS - take).filter_map(|before| {
            let after = (before + take).checked_sub(give)?;
            // The checks hang on the states without a count.
            Some(format!("{from}_{before} -> {to}_{after} : {label}; {to}_{after} -> {to}"))
        });
        rules.collect::<Vec<_>>().join("; ")
    }
}

/// Loops that feed each other, in the root or in a child, before a check that takes a huge count.
pub fn long_loops(dice: &mut Dice) -> String {
    let is_root = dice.percent(50);
    let (head, outer) = if is_root { ("root", "r(x, 1)") } else { ("child", "i(x, 1)") };
    let label = |dice: &mut Dice| {
        dice.pick(&["tau", "tau", "tau", "tau", "w(x, 1)", "r(x, 1)", "r(g, 1)", "r(g, 2)", outer])
    };
    let mut rules = String::new();
    for (state, taken, given) in [(0, "a", "a"), (1, "a", "b"), (2, "b", "c")] {
        let (take, give) =
            if state == 0 { (dice.roll(0..=2), 3) } else { (dice.roll(1..=4), dice.roll(1..=4)) };
        let (first, second, next) = (label(dice), label(dice), state + 1);
        rules += &format!(
            "s{state} -> m{state} : {first}, {taken} -= {take};\n\
             m{state} -> s{state} : {second}, {given} += {give};\ns{state} -> s{next};\n"
        );
    }
    let root = if is_root { "" } else { "root() { spawn(child); x = 1; }" };
    format!(
        "local x: 0..1;\nglobal g: 0..2;\nglobal bad: {{0, #}};\n{root}\n\
         writer() {{ g = *; parent.x = 1; }}\nautomaton {head} {{\ncounter a = 2, b, c;\n\
         first -> s0 : spawn(writer);\n{rules}s3 -> end : w(bad, #), c -= {}0000000, a -= {};\n}}\n",
        dice.roll(1..=999),
        dice.roll(0..=5),
    )
}
