//! Procedures with every construct of synchronisation.
//!
//! Each model uses only a few of them, so that its threads keep meeting at the same variables. That
//! is swarm testing.

use super::{any, invariants};
use crate::{Dice, PROCESSES, Tree};

pub fn mixed(dice: &mut Dice) -> String {
    program(Extra::None, 3, dice)
}

/// Two processes of a few statements, for a search that has no reduction.
pub fn tiny(dice: &mut Dice) -> String {
    program(dice.pick(&[Extra::None, Extra::None, Extra::Parallel]), 2, dice)
}

pub fn parallel(dice: &mut Dice) -> String {
    program(Extra::Parallel, 2, dice)
}

pub fn recursion(dice: &mut Dice) -> String {
    program(Extra::Recursion, 2, dice)
}

#[derive(Clone, Copy, PartialEq)]
enum Extra {
    None,
    Parallel,
    Recursion,
}

/// The variables that a model may have. The first is plain data.
const VARIABLES: [(&str, &str); 5] =
    [("d", "0..2"), ("m", "mutex"), ("c", "condition"), ("n", "nat"), ("o", "thread")];

#[derive(Clone, Copy)]
struct Variable {
    name: &'static str,
    of_type: &'static str,
    is_local: bool,
    is_array: bool,
}

fn program(extra: Extra, processes: usize, dice: &mut Dice) -> String {
    let variables = VARIABLES.map(|(name, of_type)| Variable {
        name,
        of_type,
        is_local: dice.percent(35),
        is_array: dice.percent(25),
    });
    let mut used = dice.several(1..=2, |dice| dice.pick(&variables));
    used.extend((extra == Extra::Recursion).then_some(variables[1]));
    let mut text = format!("global g: 0..2;\n{}", invariants("g", 2));
    for Variable { name, of_type, is_local, is_array } in variables {
        let (scope, size) =
            (if is_local { "local" } else { "global" }, if is_array { "[2]" } else { "" });
        let initial = if name == "n" { dice.pick(&["", "", " = 1", " = 2"]) } else { "" };
        text += &format!("{scope} {name}{size}: {of_type}{initial};\n");
        if !is_local && used.iter().any(|it| it.name == name) {
            text += &invariant(name, is_array, dice);
        }
    }
    let writer = Writer {
        variables: &variables,
        used: &used,
        extra,
        joins: dice.percent(40),
        reference: None,
        may_call: true,
        is_root: false,
        in_atomic: false,
        in_branch: false,
        in_loop: false,
    };
    let tree = Tree::any(dice);
    for name in &PROCESSES[..processes] {
        let mut children = tree.children(name, dice);
        children.retain(|child| PROCESSES[..processes].contains(child));
        text += &Writer { is_root: *name == "root", ..writer }.process(name, &children, dice);
    }
    text + &writer.function(dice)
}

fn invariant(name: &str, is_array: bool, dice: &mut Dice) -> String {
    let cell =
        if is_array { format!("{name}[{}]", dice.pick(&["0", "1", "g"])) } else { name.to_owned() };
    match name {
        "d" | "n" => format!("invariant {cell} != {} || g == 1, \"why\";\n", dice.roll(1..=2)),
        "o" => format!("invariant g == 0 || {cell} == nobody;\n"),
        _ => String::new(),
    }
}

/// Writes statements, one a line, in which the private variable `t` is in scope.
#[derive(Clone, Copy)]
struct Writer<'v> {
    variables: &'v [Variable; 5],
    used: &'v [Variable],
    extra: Extra,
    joins: bool,
    /// The variable that the parameter `s` stands for, inside `f`.
    reference: Option<&'static str>,
    may_call: bool,
    is_root: bool,
    in_atomic: bool,
    in_branch: bool,
    in_loop: bool,
}

impl Writer<'_> {
    fn process(self, name: &str, children: &[&str], dice: &mut Dice) -> String {
        let size = if self.is_root { 1..=2 } else { 1..=3 };
        let mut body = dice.several(size, |dice| self.statement(2, dice));
        if self.extra == Extra::Parallel && dice.percent(if self.is_root { 80 } else { 30 }) {
            body[0] = self.parallel(1, dice);
        }
        if self.extra == Extra::Recursion && !self.is_root {
            let call = self.call(dice);
            dice.insert(&mut body, call);
        }
        if self.joins && !children.is_empty() {
            dice.insert(&mut body, "join();".to_owned());
        }
        for child in children {
            let start = dice.pick(&[
                "spawn(@);",
                "spawn(@);",
                "spawn(@);",
                "fork(@);",
                "fork(@); fork(@);",
                "while (*) fork(@);",
                "atomic { g = 1; fork(@); }",
                "atomic { spawn(@); await g != 2; }",
                "atomic { for (k in 0..1) fork(@); }",
            ]);
            let child = format!("{child}({})", dice.pick(&["0", "0", "1", "t", "*"]));
            body.insert(usize::from(dice.percent(25)), start.replace('@', &child));
        }
        body.push(format!("if ({}) write(#);", self.condition(dice)));
        let head = if self.is_root {
            "root() {\nvar t: 0..1;".to_owned()
        } else {
            format!("{name}(t: 0..1) {{")
        };
        format!("{head}\n{}\n}}\n", body.join("\n"))
    }

    /// Unless it is recursive, it can be called inside `atomic`.
    fn function(self, dice: &mut Dice) -> String {
        let (Variable { name, of_type, .. }, is_recursive) =
            (self.used[0], self.extra == Extra::Recursion);
        let writer =
            Writer { reference: Some(name), may_call: false, in_atomic: !is_recursive, ..self };
        let mut body = dice.several(1..=2, |dice| writer.statement(1, dice));
        if is_recursive {
            let (mutex, again) =
                (writer.place(1, dice), format!("if ({}) f(&s, 1 - t);", writer.condition(dice)));
            let call = match dice.roll(0..=2) {
                0 => format!("lock({mutex});\n{again}\nunlock({mutex});"),
                1 => format!("unlock({mutex});\n{again}\nlock({mutex});"),
                _ => again,
            };
            dice.insert(&mut body, call);
        }
        format!("f(s: &{of_type}, t: 0..1) {{\n{}\n}}\n", body.join("\n"))
    }

    fn call(self, dice: &mut Dice) -> String {
        let is_other = self.used[0].name == "d" && dice.percent(25);
        let cell = if is_other { "g".to_owned() } else { self.cell(self.used[0], dice) };
        format!("f(&{cell}, {});", dice.pick(&["0", "1", "t"]))
    }

    fn statement(self, depth: u32, dice: &mut Dice) -> String {
        let block = |writer: Self, dice: &mut Dice| writer.block(depth - 1, dice);
        match dice.roll(if depth == 0 { 0..=15 } else { 0..=24 }) {
            0 | 1 => format!("g = {};", dice.roll(0..=2)),
            2 => format!("await {};", self.test(dice)),
            3 => format!("wait_until({});", self.test(dice)),
            4 => format!("assert {}, \"why\";", self.condition(dice)),
            5 if self.may_call && !(self.in_atomic && self.extra == Extra::Recursion) => {
                self.call(dice)
            }
            6 if self.in_loop => {
                format!("if ({}) {};", self.condition(dice), dice.pick(&["break", "continue"]))
            }
            6 if self.in_atomic && !self.in_branch => {
                format!("if ({}) return;", self.condition(dice))
            }
            7 if self.joins && !self.in_atomic && dice.percent(50) => "join();".to_owned(),
            7 if !self.in_branch => any(dice, &["t = 1 - t;", "t = *;", "t = g & 1;"]),
            16..=18 => format!("atomic {}", block(Writer { in_atomic: true, ..self }, dice)),
            19 => format!(
                "if ({}) {} else {}",
                self.condition(dice),
                block(self, dice),
                block(self, dice)
            ),
            20 => format!(
                "while ({}) {}",
                self.test(dice),
                block(Writer { in_loop: true, ..self }, dice)
            ),
            21 => format!("choose {} or {}", block(self, dice), block(self, dice)),
            22 => format!("idle {}", block(self, dice)),
            23 if dice.percent(50) => {
                format!("switch (g) {{\ncase 0, 1: {}\n}}", block(self, dice))
            }
            24 if self.used.iter().any(|it| it.name == "m") => {
                let mutex = self.place(1, dice);
                format!("lock({mutex});\n{}\nunlock({mutex});", block(self, dice))
            }
            _ => self.operation(dice),
        }
    }

    fn block(self, depth: u32, dice: &mut Dice) -> String {
        format!("{{\n{}\n}}", dice.several(1..=2, |dice| self.statement(depth, dice)).join("\n"))
    }

    fn parallel(self, depth: u32, dice: &mut Dice) -> String {
        let branch = |dice: &mut Dice| Writer { in_branch: true, ..self }.block(depth, dice);
        match dice.roll(0..=4) {
            0 => format!("parallel for (k in 0..1) {}", branch(dice)),
            1 => format!("for (k in 0..1) {{\nparallel {} and {{ skip; }}\n}}", branch(dice)),
            _ => format!("parallel {} and {}", branch(dice), branch(dice)),
        }
    }

    /// A statement on one of the model's variables.
    fn operation(self, dice: &mut Dice) -> String {
        let variable = dice.pick(self.used);
        let forms: &[&str] = match variable.name {
            "d" => &[
                "@ = 1;",
                "cas(@, 0, 1);",
                "cas(@, g, 2);",
                "g = swap(@, 2);",
                "fetch_add(@, 1);",
                "g = fetch_sub(@, 1);",
                "@ = (@ ^ 0x1) & 1 | g >> 1 << t;",
                "g = 1 << @ - 1;",
            ],
            "m" => &[
                "lock(@);",
                "lock(@);",
                "lock(@); g = 1; unlock(@);",
                "unlock(@);",
                "try_lock(@);",
            ],
            "c" if !self.in_atomic && dice.percent(20) => {
                let mutex = self.place(1, dice);
                let condition = self.place(2, dice);
                return format!(
                    "lock({mutex});\nif (g == 0) wait({condition}, {mutex});\nunlock({mutex});"
                );
            }
            "c" => &[
                "wait(@);",
                "atomic { if (g != 2) wait(@); }",
                "atomic { wait(@); if (g == 1) wait(@); }",
                "notify(@);",
                "notify(@);",
                "notify_all(@);",
            ],
            "n" => &[
                "fetch_add(@, 1);",
                "fetch_add(@, t + 1);",
                "fetch_sub(@, 1);",
                "atomic { wait_until(@ > 0); @ -= 1; }",
                "atomic { @ += 1; g = 2; }",
                "@ = g;",
                "cas(@, 1, 0);",
            ],
            _ => &[
                "@ = self;",
                "@ = self;",
                "@ = nobody;",
                "cas(@, nobody, self);",
                "cas(@, self, nobody);",
            ],
        };
        dice.pick(forms).replace('@', &self.named(variable, dice))
    }

    /// A condition that writes nothing.
    fn test(self, dice: &mut Dice) -> String {
        let variable = dice.pick(self.used);
        let forms: &[&str] = match variable.name {
            _ if dice.percent(30) => &["g == 0", "g != 0", "g != 1", "g == 2"],
            "d" => &["@ == 0", "@ != 0", "@ & 1 == g", "@ == 2 || g == 1"],
            "n" => &["@ == 0", "@ > 0", "@ < 2", "@ == 2", "g >= @", "@ != 1 && g == 0"],
            "o" => &["@ == self", "@ != self", "@ == nobody", "@ != nobody"],
            _ => &["g == 0", "g != 0", "g == 1", "g != 2"],
        };
        dice.pick(forms).replace('@', &self.named(variable, dice))
    }

    fn condition(self, dice: &mut Dice) -> String {
        let variable = dice.pick(self.used);
        let form = match variable.name {
            _ if dice.percent(70) => return self.test(dice),
            "d" => "cas(@, 1, 2)",
            "m" => "try_lock(@)",
            "n" => dice.pick(&["fetch_sub(@, 1) == 1", "fetch_add(@, 1) > 0"]),
            "o" => "cas(@, nobody, self)",
            _ => "*",
        };
        form.replace('@', &self.named(variable, dice))
    }

    /// A cell of the variable at this position in [`VARIABLES`].
    fn place(self, position: usize, dice: &mut Dice) -> String {
        self.named(self.variables[position], dice)
    }

    fn named(self, variable: Variable, dice: &mut Dice) -> String {
        if self.reference == Some(variable.name) {
            "s".to_owned()
        } else {
            self.cell(variable, dice)
        }
    }

    fn cell(self, Variable { name, is_local, is_array, .. }: Variable, dice: &mut Dice) -> String {
        let is_parents = is_local && dice.percent(if self.is_root { 4 } else { 75 });
        let index =
            if is_array { dice.pick(&["[0]", "[0]", "[1]", "[t]", "[t]", "[g]"]) } else { "" };
        format!("{}{name}{index}", if is_parents { "parent." } else { "" })
    }
}
