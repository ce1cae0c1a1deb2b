//! Models at the edge of what a proof by parts may leave out: variables, threads, levels of the tree,
//! and the order of frames.

use super::{any, invariants, lines, probes};
use crate::Dice;

/// A check rests on a chain of variables. One link may be written only by a grandchild, in a callee,
/// or by a thread that has nothing else to do with it.
pub fn cones(dice: &mut Dice) -> String {
    let links = [
        "await a; b = true;",
        "atomic { await b; c = true; }",
        "if (cas(a, true, false)) c = true;",
        "wait_until(c); g = 1;",
        "lock(m); g = 1; g = 0; unlock(m);",
        "lock(m); if (g == 1) write(#); unlock(m);",
        "lock(m); wait_until(b); unlock(m);",
        "atomic { if (!b) wait(bell); }",
        "if (a && !b) write(#);",
        "await c; g = 2;",
    ];
    let sources = ["a = true;", "raise();", "b = true; notify_all(bell);", "g = 1;", "skip;"];
    let start = |dice: &mut Dice, name: &str| format!("{}({name});", dice.pick(&["spawn", "fork"]));
    format!(
        "global a: bool;\nglobal b: bool;\nglobal c: bool;\nglobal g: 0..2;\nglobal m: mutex;\n\
         global bell: condition;\n{}raise() {{ a = true; }}\n\
         root() {{ {} {} {} {} }}\np() {{\n{}\n}}\nq() {{\n{}\n}}\n\
         middle() {{ {} {} }}\nfar() {{\n{}\n}}\n",
        invariants("g", 2),
        start(dice, "p"),
        start(dice, "q"),
        start(dice, "middle"),
        any(dice, &["", "", "join(); if (!a) write(#);", "loop c = false;"]),
        lines(dice, 1..=2, &links),
        lines(dice, 1..=2, &links),
        start(dice, "far"),
        any(dice, &["", "join();", "b = true;"]),
        lines(dice, 1..=2, &sources),
    )
}

/// Pairs of locks whose order has no cycle, or only a long one, or one through the tree of threads.
pub fn lock_orders(dice: &mut Dice) -> String {
    let pairs: &[[&str; 2]] = match dice.roll(0..=2) {
        0 => &[["g[0]", "g[1]"], ["g[1]", "g[2]"], ["g[2]", "g[0]"], ["g[0]", "g[2]"]],
        1 => &[["m", "@m"], ["@m", "m"], ["m", "@m"], ["@m", "m"], ["@m", "n"], ["n", "m"]],
        _ => &[["m", "@m"], ["@m", "g[0]"], ["g[0]", "m"], ["g[0]", "g[1]"], ["@m", "m"]],
    };
    let mut body = |parent: &str| {
        let [first, second] = dice.pick(pairs).map(|it| it.replace('@', parent));
        let inside = dice.pick(&["", "", "", "", "join();", "wait_until(go);"]);
        let leave = dice.pick(&["unlock(%);", "unlock(%);", "unlock(%);", "if (go) unlock(%);"]);
        let leave = leave.replace('%', &first);
        format!("lock({first});\n{inside}\nlock({second});\nunlock({second});\n{leave}")
    };
    let (p, q, r) = (body("parent."), body("parent."), body("parent."));
    // Only branches of one thread can close a circle that goes up the tree and down again.
    let p = if dice.percent(30) { format!("parallel {{\n{p}\n}} and {{\n{q}\n}}") } else { p };
    let (beside, below) = dice.pick(&[("spawn(r);", ""), ("", "spawn(r);"), ("", "fork(r);")]);
    format!(
        "global g[3]: mutex;\nglobal go: bool;\nlocal m: mutex;\nlocal n: mutex;\n\
         root() {{ spawn(p); spawn(q); {beside} {} }}\np() {{\n{below}\n{p}\n}}\nq() {{\n{q}\n}}\n\
         r() {{\n{r}\n}}\n",
        any(dice, &["go = true;", "go = true;", ""]),
    )
}

/// Trees of any depth, in which each thread lends locals to its children and may wait for them.
pub fn towers(dice: &mut Dice) -> String {
    let as_child = [
        "assert parent.open;",
        "lock(parent.m); assert !swap(parent.busy, true); parent.busy = false; unlock(parent.m);",
        "assert !swap(parent.busy, true); parent.busy = false;",
        "wait_until(!parent.open);",
        "wait_until(parent.open);",
        "if (busy) parent.busy = true;",
        "lock(parent.m); wait_until(!busy); unlock(parent.m);",
        "if (!open) parent.open = false;",
    ];
    let as_parent = |dice: &mut Dice, child: &str| {
        let start = dice.pick(&["spawn(@);", "spawn(@);", "if (*) fork(@);"]).replace('@', child);
        let wait = dice.pick(&[
            "join();",
            "join();",
            "",
            "lock(m); join(); unlock(m);",
            "open = false; join();",
            "wait_until(!busy);",
        ]);
        format!("open = true;\n{start}\n{wait}\nopen = false;\nif (busy) write(#);")
    };
    let node = |dice: &mut Dice, child: &str| {
        let mut steps = vec![as_parent(dice, child)];
        for step in dice.several(1..=2, |dice| dice.pick(&as_child)) {
            dice.insert(&mut steps, step.to_owned());
        }
        steps.join("\n")
    };
    let other = dice.pick(&["p", "p", "q"]);
    format!(
        "local m: mutex;\nlocal open: bool;\nlocal busy: bool;\n\
         root() {{\n{}\n}}\np() {{\n{}\n}}\nq() {{\n{}\n}}\n",
        as_parent(dice, "p"),
        node(dice, other),
        node(dice, "p"),
    )
}

/// A `nat` that follows the height of a stack, or nearly does.
pub fn frames(dice: &mut Dice) -> String {
    let leave = ["fetch_sub(depth, 1);", "fetch_sub(depth, 1);", "if (odd) fetch_sub(depth, 1);"];
    format!(
        "global m: mutex;\nglobal depth: nat;\nglobal returns: 0..4;\ninvariant returns < 4;\nroot() {{ {} }}\n\
         p() {{\nlock(m);\nreturns = 0;\ndown(false);\n{}\nunlock(m);\n}}\n\
         down(odd: bool) {{\nfetch_add(depth, 1);\nif (*) down({});\n{}\n{}\nif (returns < 4) returns += 1;\n}}\n",
        any(dice, &["spawn(p);", "fork(p);", "p();"]),
        probes("depth", 2),
        any(dice, &["!odd", "odd", "true"]),
        any(dice, &["assert depth > 0;", "if (odd && depth == 4) write(#);", "assert depth != 3;"]),
        any(dice, &leave),
    )
}

/// A count that threads may fail to give back, so that only an inequality ties it to them.
pub fn leaks(dice: &mut Dice) -> String {
    let steps = [
        "assert count > 0;",
        "assert !freed;",
        "if (*) return;",
        "if (*) { fetch_add(count, 1); fork(holder); }",
        "if (*) fork(holder);",
        "if (*) fetch_add(count, 1);",
    ];
    format!(
        "global count: nat = {};\nglobal freed: bool;\nroot() {{\n{}\n}}\n\
         holder() {{\n{}\nassert !freed;\nif (fetch_sub(count, 1) == 1) freed = true;\n}}\n",
        dice.roll(1..=2),
        any(dice, &["fork(holder);", "while (*) { fetch_add(count, 1); fork(holder); }"]),
        lines(dice, 1..=3, &steps),
    )
}

/// A local count of children, which they keep up themselves, at one level or at every one.
pub fn local_counts(dice: &mut Dice) -> String {
    let parent = |dice: &mut Dice| {
        let enter = dice.pick(&[
            "fetch_add(live, 1); fork(p);",
            "fetch_add(live, 1); fork(p);",
            "fork(p);",
        ]);
        let wait = dice.pick(&["wait_until(live == 0);", "await live <= 1;", "await live == 0;"]);
        format!("while (*) {{ {enter} }}\n{wait}\nclosed = true;\nif (live == 1) write(#);")
    };
    let leave = ["fetch_sub(parent.live, 1);", "if (*) fetch_sub(parent.live, 1);"];
    format!(
        "local live: nat;\nlocal closed: bool;\nroot() {{\n{}\n}}\n\
         p() {{\n{}\n{}\nassert !parent.closed;\n{}\nif (parent.closed) write(#);\n}}\n",
        parent(dice),
        if dice.percent(30) { parent(dice) } else { String::new() },
        any(dice, &["", "", "fetch_add(parent.live, 1);", "assert parent.live > 0;"]),
        any(dice, &leave),
    )
}
