//! Children that need many calls, or much in their stores, before they act. A lazy summary bounds
//! both, and must then prove nothing.

use crate::Dice;

const ROOT: &str = "local x: 0..2;\nglobal bad: {0, #};\n";

/// A root that spawns `child`, writes a short word, and then looks at what the child wrote.
fn root(dice: &mut Dice) -> String {
    let word = dice.several(1..=3, |dice| format!("x = {};\n", dice.roll(0..=1))).concat();
    format!("{ROOT}root() {{\nspawn(child);\n{word}assert x != 2;\n}}\n")
}

/// A recursion that counts its depth, directly or through a closure that grows with it.
pub fn deep_calls(dice: &mut Dice) -> String {
    let (depth, awaited) = (dice.roll(1..=12), dice.roll(0..=1));
    let last = dice.pick(&["parent.x = 2;", "write(#);", "await parent.x == 2; write(#);"]);
    let down = match dice.roll(0..=2) {
        0 => {
            "down(n: 0..12) { if (n == 0) act(); else down((n + 12) % 13); }\n\
              child() { down(DEPTH); }"
        }
        1 => {
            "down(n: 0..12, f: proc()) { if (n == 0) f(); else down((n + 12) % 13, &run(f)); }\n\
              child() { down(DEPTH / 2, act); }"
        }
        _ => "twice(f: proc()) { f(); f(); }\nchild() { twice(&run(&twice(&run(&run(act))))); }",
    };
    format!(
        "const DEPTH = {depth};\n{}{down}\nrun(f: proc()) {{ f(); }}\n\
         act() {{ await parent.x == {awaited};\n{last} }}\n",
        root(dice)
    )
}

/// A child that multiplies a count, or lengthens a queue, and then needs much of it.
pub fn full_stores(dice: &mut Dice) -> String {
    let mut label = || dice.pick(&["tau", "tau", "i(x, 0)", "i(x, 1)"]);
    let (first, second, third) = (label(), label(), label());
    let (start, factor) = (dice.roll(1..=4), dice.roll(2..=4));
    let rules = match dice.roll(0..=3) {
        0 => format!("s -> s : {first}, a += 1;\ns -> t : {second}, a -= {};", dice.roll(1..=300)),
        1 => format!("s -> m : {first}, a += 2;\nm -> s : {second}, a -= {factor};\ns -> t;"),
        2 => format!(
            "s -> s : {first}, a -= 1, b += {factor};\ns -> m;\n\
             m -> m : {second}, b -= 1, d += {factor};\nm -> n;\n\
             n -> n : d -= {}, e += 1;\nn -> t;",
            factor * factor
        ),
        _ => format!("s -> s : {first}, a -= 1, c ! one;\ns -> t : {second};"),
    };
    let take = match &rules {
        _ if rules.contains("c !") => "c ? one",
        _ if rules.contains("e +=") => "e -= 1",
        _ => "a -= 1",
    };
    let takes =
        (0..5).map(|at| format!("t{at} -> t{} : {take};\nt{at} -> end : w(bad, #);\n", at + 1));
    format!(
        "{}automaton child {{\nstart s; counter a = {start}, b, d, e; channel c;\n{rules}\n\
         t -> t0 : {third};\n{}t5 -> end : o(x, 2);\n}}\n",
        root(dice),
        takes.collect::<String>()
    )
}
