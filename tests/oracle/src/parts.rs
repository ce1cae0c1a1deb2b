//! Services that are independent, or only just not, for the division of a model into parts.

use crate::Dice;

const SERVICES: u32 = 3;

/// Up to three services with variables of their own. Now and then one names another's, shares a
/// procedure, never comes to rest, or is waited for by the root.
pub fn services(dice: &mut Dice) -> String {
    let count = dice.roll(2..=SERVICES);
    let mut text = "global fixed: bool = true;\nlocal own: bool;\n".to_owned();
    text += "pause() { await fixed; }\nexpect(it: bool) { assert it; }\n";
    let mut root = Vec::new();
    for k in 0..count {
        text += &format!("global g{k}: bool;\nglobal m{k}: mutex;\nlocal l{k}: bool;\n");
        for (name, may_spawn) in [("service", true), ("helper", false)] {
            let body = dice.several(1..=3, |dice| statement(dice, k, count, may_spawn));
            text += &format!("{name}{k}() {{\n  {}\n}}\n", body.join("\n  "));
        }
        let start = format!("{}(service{k});", dice.pick(&["spawn", "spawn", "fork"]));
        dice.insert(&mut root, start);
        for write in [format!("g{k} = true;"), format!("l{k} = true;"), format!("l{k} = false;")] {
            if dice.percent(20) {
                dice.insert(&mut root, write);
            }
        }
        if dice.percent(15) {
            text += &format!("invariant !g{k} || g{};\n", dice.roll(0..=count - 1));
        }
    }
    root.extend(dice.several(0..=2, |dice| after_the_opening(dice, count)));
    text + &format!("root() {{\n  {}\n}}\n", root.join("\n  "))
}

fn statement(dice: &mut Dice, service: u32, count: u32, may_spawn: bool) -> String {
    let k = if dice.percent(7) { dice.roll(0..=count - 1) } else { service };
    let variable = dice.pick(&[format!("g{k}"), format!("parent.l{k}"), format!("l{k}")]);
    let test = format!("{}{variable}", dice.pick(&["", "!"]));
    match dice.roll(0..=15) {
        0..=2 => format!("{variable} = {};", dice.pick(&["true", "true", "false"])),
        3..=4 => format!("assert {test};"),
        5..=6 => format!("wait_until({test});"),
        7 => format!("await {test};"),
        8 => format!("lock(m{k});"),
        9 => format!("lock(m{k}); assert !swap(g{k}, true); g{k} = false; unlock(m{k});"),
        10 => "loop own = !own;".to_owned(),
        11 => dice.pick(&["pause();".to_owned(), format!("expect({test});")]),
        12..=14 if may_spawn => format!("{}(helper{k});", dice.pick(&["spawn", "fork"])),
        _ => dice.pick(&["join();", "parent.own = true;", "assert fixed;"]).to_owned(),
    }
}

fn after_the_opening(dice: &mut Dice, count: u32) -> String {
    let k = dice.roll(0..=count - 1);
    match dice.roll(0..=9) {
        0..=4 => "join();".to_owned(),
        5 => "loop pause();".to_owned(),
        6 => "assert !fixed;".to_owned(),
        7 => format!("wait_until(g{k});"),
        8 => format!("if (*) assert !l{k};"),
        _ => format!("if (*) fork(helper{k});"),
    }
}
