//! Random programs with procedures as values, up to the third order.

use crate::Dice;

/// The parameters of each type of procedure. A parameter is a position in this list, or a value.
const TYPES: [&[Option<usize>]; 6] =
    [&[], &[Some(0)], &[None], &[Some(2), None], &[Some(1), Some(0)], &[Some(4), Some(1), Some(0)]];

/// The type of each procedure. It may name those before it, and now and then any.
const PROCEDURES: [usize; 10] = [0, 0, 2, 1, 1, 3, 3, 4, 4, 5];

/// Procedure values in the root, which has a simple crowd.
pub fn as_root(dice: &mut Dice) -> String {
    let echo = "echo() {\nawait parent.x == 2;\nparent.x = 0;\n}\n";
    let spawn = dice.pick(&["", "spawn(echo);\n"]);
    format!("local x: 0..2;\nroot() {{\n{spawn}main();\n}}\n{echo}{}", procedures("x", dice))
}

/// Procedure values in a child, whose parent writes a fixed word and then looks at the answer.
pub fn as_child(dice: &mut Dice) -> String {
    let word = dice.several(1..=4, |dice| format!("x = {};\n", dice.roll(0..=2))).concat();
    format!(
        "local x: 0..2;\nlocal done: bool;\n\
         root() {{\nspawn(child);\n{word}if (*) assert x != {};\nassert !done;\n}}\n\
         child() {{\nmain();\nparent.done = true;\n}}\n{}",
        dice.roll(0..=2),
        procedures("parent.x", dice)
    )
}

/// A program of [`crate::programs`], with each call of `f` made through any number of closures.
/// Its lines stay where they were.
pub fn wrapped(program: &str) -> String {
    program.replace("= f(", "= through(f, ")
        + "through(action: proc(0..2) -> 0..2, t: 0..2) -> 0..2 {\n\
           if (*) return action(t);\n\
           return through(&wrap(action), t);\n}\n\
           wrap(action: proc(0..2) -> 0..2, t: 0..2) -> 0..2 { return action(t); }\n"
}

fn spell(parameter: Option<usize>) -> String {
    let Some(kind) = parameter else { return "0..2".to_owned() };
    format!("proc({})", TYPES[kind].iter().map(|it| spell(*it)).collect::<Vec<_>>().join(", "))
}

fn procedures(shared: &str, dice: &mut Dice) -> String {
    let mut text = String::new();
    for (number, kind) in PROCEDURES.into_iter().enumerate() {
        let known = if dice.percent(15) { PROCEDURES.len() } else { number.max(1) };
        let scope = Scope { shared, parameters: TYPES[kind], known };
        let listed = (0..).zip(TYPES[kind]).map(|(at, it)| format!("a{at}: {}", spell(*it)));
        let (listed, body) = (listed.collect::<Vec<_>>().join(", "), scope.body(dice));
        text += &format!("f{number}({listed}) {{\n{body}}}\n");
    }
    let main = Scope { shared, parameters: &[], known: PROCEDURES.len() };
    let calls = dice.several(1..=2, |dice| main.call(dice)).concat();
    text + &format!("main() {{\n{calls}assert {shared} != {};\n}}\n", dice.roll(0..=2))
}

struct Scope<'a> {
    shared: &'a str,
    parameters: &'a [Option<usize>],
    /// The procedures that may be named.
    known: usize,
}

impl Scope<'_> {
    fn body(&self, dice: &mut Dice) -> String {
        dice.several(1..=3, |dice| self.statement(dice)).concat()
    }

    fn statement(&self, dice: &mut Dice) -> String {
        let (x, value) = (self.shared, self.value(dice));
        match dice.roll(if self.parameters.is_empty() { 0..=5 } else { 0..=13 }) {
            0 | 1 => format!("{x} = ({x} + 1) % 3;\n"),
            2 => format!("{x} = {value};\n"),
            3 => format!("if (*) assert {x} != {value};\n"),
            4 if dice.percent(40) => format!("await {x} != {value};\n"),
            4..=6 => format!("if ({x} == {value}) {}", self.call(dice)),
            7 | 8 => format!("choose {}or {}", self.call(dice), self.call(dice)),
            _ => self.call(dice),
        }
    }

    fn value(&self, dice: &mut Dice) -> String {
        match self.parameters.iter().position(Option::is_none) {
            Some(at) if dice.percent(70) => format!("(a{at} + {}) % 3", dice.roll(0..=1)),
            _ => dice.roll(0..=2).to_string(),
        }
    }

    fn call(&self, dice: &mut Dice) -> String {
        let (head, arguments) = self.application(0, 3, dice);
        format!("{head}({});\n", arguments.join(", "))
    }

    fn term(&self, kind: usize, depth: u32, dice: &mut Dice) -> String {
        match self.application(kind, depth, dice) {
            (head, arguments) if arguments.is_empty() => head,
            (head, arguments) => format!("&{head}({})", arguments.join(", ")),
        }
    }

    /// A head, with the first arguments that leave a procedure of this type.
    fn application(&self, kind: usize, depth: u32, dice: &mut Dice) -> (String, Vec<String>) {
        let fits = |it: usize| TYPES[it].ends_with(TYPES[kind]) && (depth > 0 || it == kind);
        let own = self
            .parameters
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((format!("a{at}"), (*it)?)));
        let named = PROCEDURES.into_iter().enumerate().map(|(at, it)| (format!("f{at}"), it));
        let choices = [
            own.filter(|it| fits(it.1) && dice.percent(75)).collect::<Vec<_>>(),
            named.clone().take(self.known).filter(|it| fits(it.1)).collect(),
            named.filter(|it| it.1 == kind).collect(),
        ];
        let (head, whole) =
            dice.pick(choices.iter().find(|it| !it.is_empty()).unwrap_or(&choices[2]));
        let first = &TYPES[whole][..TYPES[whole].len() - TYPES[kind].len()];
        let arguments = first.iter().map(|parameter| match parameter {
            Some(kind) => self.term(*kind, depth - 1, dice),
            None => self.value(dice),
        });
        (head, arguments.collect())
    }
}
