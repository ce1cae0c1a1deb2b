//! Models in which it matters which thread holds a cell, or sleeps on it.

use super::{any, invariants, lines};
use crate::Dice;

/// Where two variables live: both global, or the first a local of the root or of each middle thread.
/// In a body, `@` is the owner of that first one.
fn model(of_type: &str, owner: &str, [p, q]: [String; 2], dice: &mut Dice) -> String {
    let is_local = dice.percent(40);
    let start = any(
        dice,
        &[
            "spawn(p); spawn(q);",
            "spawn(p); fork(q);",
            "fork(p); fork(q);",
            "fork(p); fork(p); fork(q);",
            "spawn(p);",
        ],
    );
    let owner = format!("{start}\n{}", owner.replace('@', ""));
    let top = match dice.roll(0..=5) {
        0 if is_local => format!("root() {{ spawn(middle); }}\nmiddle() {{\n{owner}\n}}"),
        1 => format!(
            "root() {{\nparallel {{\n{}\n}} and {{\n{}\n}}\n{owner}\n}}",
            p.replace('@', ""),
            q.replace('@', "")
        ),
        _ => format!("root() {{\n{owner}\n}}"),
    };
    let (scope, prefix) =
        if is_local { ("local", dice.pick(&["parent.", "parent.", ""])) } else { ("global", "") };
    format!(
        "{scope} a: {of_type};\nglobal b: {of_type};\nglobal guard: mutex;\nglobal g: 0..2;\n{}{top}\n\
         p() {{\n{}\n}}\nq() {{\n{}\n}}\n",
        invariants("g", 2),
        p.replace('@', prefix),
        q.replace('@', prefix),
    )
}

/// `thread` cells that are taken, overwritten and left behind.
pub fn owners(dice: &mut Dice) -> String {
    let writes = [
        "@a = self;",
        "@a = self;",
        "atomic { @a = self; if (g < 2) g += 1; }\nif (g == 1) { await g == 2; if (@a == self) write(#); }",
        "b = self;",
        "@a = nobody;",
        "cas(@a, nobody, self);",
        "cas(b, self, nobody);",
    ];
    let tests = [
        "if (@a == self) write(#);",
        "if (@a != self) write(#);",
        "if (b == self) g = 2;",
        "atomic { if (@a != self && @a != nobody) g = 1; }",
        "atomic { if (@a == self && g == 1) write(#); }",
        "atomic { await @a == nobody; @a = self; }",
        "wait_until(@a != self);",
        "await g == 1;",
    ];
    let body = |dice: &mut Dice| {
        format!("{}\n{}", lines(dice, 1..=2, &writes), lines(dice, 1..=3, &tests))
    };
    let (owner, bodies) =
        (if dice.percent(50) { body(dice) } else { String::new() }, [body(dice), body(dice)]);
    model("thread", &owner, bodies, dice)
}

/// Mutexes in either order, kept past the end, held across a wait, or freed by the wrong thread.
pub fn mutexes(dice: &mut Dice) -> String {
    let body = |dice: &mut Dice| {
        let [first, second] = dice.pick(&[["@a", "b"], ["@a", "b"], ["b", "@a"]]);
        let inside = dice.pick(&[
            "lock($);\nunlock($);",
            "lock($);\ng = 1;\nunlock($);",
            "if (try_lock($)) unlock($); else write(#);",
            "atomic { lock($); g = 2; }\nunlock($);",
            "idle { lock($); }\nunlock($);",
            "atomic { if (g < 2) g += 1; }\ng = 0;",
            "if (g == 1) unlock($);",
            "await g != 0;",
            "wait_until(g == 0);",
            "assert g != 1;",
            "while (g == 1) skip;",
        ]);
        let leave =
            dice.pick(&["unlock(%);", "unlock(%);", "unlock(%);", "if (g != 1) unlock(%);"]);
        format!("lock(%);\n{inside}\n{leave}").replace('%', first).replace('$', second)
    };
    let owner = match dice.roll(0..=4) {
        0 => body(dice),
        1 => "lock(@a);\njoin();\nunlock(@a);".to_owned(),
        2 => "loop g = 0;".to_owned(),
        3 => "parallel { lock(b); } and { loop skip; }".to_owned(),
        _ => String::new(),
    };
    model("mutex", &owner, [body(dice), body(dice)], dice)
}

/// Sleepers of two kinds on two conditions, and a `notify` that may wake the wrong one or none.
pub fn sleepers(dice: &mut Dice) -> String {
    let waits = [
        "atomic { if (g == 0) wait(@a); }",
        "atomic { if (g == 0) wait(@a); }",
        "atomic { if (g < 2) g += 1; wait(@a); }",
        "atomic { if (g != 2) wait(b); }",
        "atomic { notify(@a); if (g == 0) wait(@a); }",
        "atomic { if (g == 0) wait(@a); notify_all(@a); }",
        "idle { atomic { if (g == 0) wait(@a); } }",
        "lock(guard);\nwhile (g == 0) wait(@a, guard);\nunlock(guard);",
        "if (g == 0) wait(@a);",
    ];
    let wakes = [
        "notify(@a);",
        "notify(@a);",
        "notify_all(@a);",
        "notify_all(b);",
        "atomic { notify(@a); notify(@a); }",
        "atomic { notify_all(@a); notify(b); }",
    ];
    let body = |dice: &mut Dice| format!("{}\n{}", dice.pick(&waits), lines(dice, 0..=1, &wakes));
    let opening =
        any(dice, &["g = 2;", "g = 2;", "lock(guard); g = 2; unlock(guard);", "await g == 2;"]);
    let owner = format!("{opening}\n{}", lines(dice, 1..=2, &wakes));
    model("condition", &owner, [body(dice), body(dice)], dice)
}
