//! Models of set shapes, each aimed at a plausible way for an engine to be wrong.

use crate::Dice;

/// Where the variable `x` lives, and who stands between the root and its workers.
struct Setting {
    declarations: &'static str,
    /// What a worker calls `x`.
    x: &'static str,
    /// What the root spawns. A `middle` passes the workers' answer on.
    child: &'static str,
}

impl Setting {
    fn any(dice: &mut Dice) -> Self {
        let declarations = "global x: 0..3;\nlocal y: 0..3;\n";
        match dice.roll(0..=3) {
            0 => Setting { declarations, x: "x", child: "worker" },
            1 => Setting { declarations, x: "x", child: "middle" },
            _ => Setting {
                declarations: "local x: 0..3;\nlocal y: 0..3;\n",
                x: "parent.x",
                child: "worker",
            },
        }
    }

    /// Each script is one way for a worker to go, and ends by answering with its number. The
    /// script of the root is run either by the root itself, or one level down.
    fn model(&self, root: &[String], scripts: &[Vec<String>], dice: &mut Dice) -> String {
        let ways = (1..)
            .zip(scripts)
            .map(|(answer, script)| format!("{{ {} parent.y = {answer}; }}", script.join(" ")));
        let ways: Vec<String> = ways.collect();
        let head = if dice.percent(25) { "root() { spawn(boss); }\nboss" } else { "root" };
        format!(
            "{}{head}() {{\n{}\n}}\nmiddle() {{ spawn(worker); parent.y = y; }}\nworker() {{\nchoose {}\n}}\n",
            self.declarations,
            root.join("\n"),
            ways.join("\nor ")
        )
    }

    fn spawn(&self) -> String {
        format!("spawn({});", self.child)
    }
}

/// A word in which no value follows itself, so that only true repeats count.
fn word(length: u32, highest: u32, dice: &mut Dice) -> Vec<u32> {
    let first = dice.roll(1..=highest);
    let next = |last: &u32| Some((last + dice.roll(0..=highest - 2)) % highest + 1);
    std::iter::successors(Some(first), next).take(length as usize).collect()
}

/// The root writes a fixed word, and spawns somewhere in it. Workers await words with repeats.
///
/// This tells recipes from signatures, and catches children that start before their spawn.
pub fn words(dice: &mut Dice) -> String {
    let (setting, highest) = (Setting::any(dice), dice.pick(&[2, 2, 3]));
    let written = word(dice.roll(2..=5), highest, dice);
    let mut root: Vec<String> = written.iter().map(|value| format!("x = {value};")).collect();
    match dice.percent(50) {
        true => root.insert(0, setting.spawn()),
        false => dice.insert(&mut root, setting.spawn()),
    }
    let scripts = dice.several(2..=3, |dice| {
        let awaited = word(dice.roll(1..=4), highest, dice);
        awaited.iter().map(|value| format!("await {} == {value};", setting.x)).collect()
    });
    root.extend((1..=scripts.len()).map(|answer| format!("assert y != {answer};")));
    setting.model(&root, &scripts, dice)
}

/// Workers overwrite `x` on the way to their answer, and the root then looks at what is left.
///
/// This catches writes on the way that are left out, and a grandchild's hidden globals.
pub fn writes_on_the_way(dice: &mut Dice) -> String {
    let setting = Setting::any(dice);
    let mut root = vec![setting.spawn()];
    root.extend(word(dice.roll(1..=2), 2, dice).iter().map(|value| format!("x = {value};")));
    let scripts = dice.several(2..=2, |dice| {
        let mut script = vec![format!("await {} == {};", setting.x, dice.roll(1..=2))];
        script.push(format!("{} = {};", setting.x, dice.pick(&[0, 3, 3])));
        for relation in dice.several(0..=2, |dice| dice.pick(&[("await ", "=="), ("", "=")])) {
            let step = format!("{}{} {} {};", relation.0, setting.x, relation.1, dice.roll(0..=3));
            dice.insert(&mut script, step);
        }
        script
    });
    for answer in 1..=2 {
        let probes = (0..=3).map(|value| format!("if (*) assert x != {value};\n"));
        root.push(format!("if (y == {answer}) {{\n{}}}", probes.collect::<String>()));
    }
    setting.model(&root, &scripts, dice)
}

/// Each level of a recursive tree takes a value one step on, so failures need up to six levels.
///
/// This catches a fixed number of levels.
pub fn towers(dice: &mut Dice) -> String {
    let height = dice.roll(4..=6);
    let mut values = Vec::new();
    for value in 1..=height {
        dice.insert(&mut values, value);
    }
    values.insert(0, 0);
    let gap = if dice.percent(25) { dice.roll(2..=height) } else { 0 };
    let steps = (1..).zip(values.windows(2)).filter(|(level, _)| *level != gap);
    let cases: String =
        steps.map(|(_, it)| format!("case {}: parent.x = {};\n", it[0], it[1])).collect();
    let probes: String =
        values[1..].iter().map(|value| format!("assert x != {value};\n")).collect();
    let guard = dice.pick(&["", "", "await open;\n", "if (*) spawn(node);\n"]);
    let below = dice.pick(&["node", "other"]);
    format!(
        "local x: 0..{height};\nglobal open: bool;\n\
         root() {{\nspawn(node);\nopen = true;\n{probes}}}\n\
         node() {{\n{guard}spawn({below});\nclimb();\n}}\n\
         other() {{\nspawn(node);\nclimb();\n}}\n\
         climb() {{\nswitch (x) {{\n{cases}}}\n}}\n"
    )
}
