//! Finite threads over one shared memory, which are a Petri net, and models that are nearly so.

use crate::Dice;

/// Thread transition systems: each rule reads the shared state, may write it, and may start threads.
/// The first state has enough rules to be indexed by what they read.
pub fn transition_systems(dice: &mut Dice) -> String {
    let rule = |dice: &mut Dice, from: u32| {
        let mut labels = vec![format!("r(s, {})", dice.roll(0..=6))];
        if dice.percent(80) {
            labels.push(format!("w(s, {})", dice.roll(0..=6)));
        }
        if dice.percent(15) {
            let other = dice.pick(&["r(on, 1)", "r(on, 0)", "w(on, 1)", "r(own, 1)", "w(own, 1)"]);
            dice.insert(&mut labels, other.to_owned());
        }
        if dice.percent(15) {
            labels.push(format!("{}(t.l{})", dice.pick(&["fork", "spawn"]), dice.roll(0..=4)));
        }
        format!("l{from} -> l{} : {};\n", dice.roll(0..=4), labels.join(", "))
    };
    let rules = [0, 0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4].map(|from| rule(dice, from));
    let probes =
        (1..=4).map(|at| format!("l{at} -> end : r(s, {}), w(bad, #);\n", dice.roll(0..=6)));
    let probes: String = probes.collect();
    format!(
        "global s: 0..6;\nglobal on: 0..1;\nglobal bad: {{0, #}};\nlocal own: 0..1;\n\
         invariant s != 6;\nautomaton root {{\nsetup -> done : {}(t.l0);\n}}\n\
         automaton t {{\n{}{probes}}}\n",
        dice.pick(&["fork", "spawn"]),
        rules.concat(),
    )
}

/// Statements that keep a model a net. `@` is the owner of the root's locals.
const WITHIN: [&str; 20] = [
    "atomic { if (g < 3) g += 1; }",
    "atomic { await g == 1; g = 0; }",
    "await g != 0;",
    "lock(m); @x = true; @x = false; unlock(m);",
    "lock(@k); if (@x) write(#); unlock(@k);",
    "lock(m); if (@x) write(#); wait(c, m); unlock(m);",
    "if (try_lock(@k)) g = 2;",
    "atomic { wait(c); g = 1; }",
    "notify(c);",
    "atomic { notify_all(c); await g == 1; g = 3; }",
    "o = self; await g == 2; if (o != self) write(#);",
    "@own = self; if (@own == self) g = 1;",
    "atomic { if (o == self && g == 3) write(#); }",
    "cas(o, self, nobody);",
    "fetch_add(n, 1);",
    "atomic { await n >= 2; n -= 2; g = 2; }",
    "atomic { await n > 0; n -= 1; }",
    "fork(helper);",
    "spawn(helper);",
    "parallel { wait(c); } and { notify(c); g = 1; }",
];

/// Statements that take a model past the net, or give the net runs that are not real.
const BEYOND: [&str; 9] = [
    "atomic { await n == 0; g = 3; }",
    "atomic { if (n < 2) n += 1; else write(#); }",
    "fetch_sub(n, 1);",
    "n = 2;",
    "cas(n, 1, 0);",
    "fetch_add(@count, 1); if (@count >= 2) write(#);",
    "fork(helper); join(); if (g == 0) write(#);",
    "fork(lodger); await x; g = 3;",
    "nest();",
];

/// Models that are a net, with every kind of step that such a model can have.
pub fn within(dice: &mut Dice) -> String {
    program(None, dice)
}

/// The same with one statement that is beyond a net.
pub fn beyond(dice: &mut Dice) -> String {
    program(Some(dice.pick(&BEYOND)), dice)
}

fn program(extra: Option<&str>, dice: &mut Dice) -> String {
    let mut bodies = [0..=1, 2..=3, 1..=2].map(|count| dice.several(count, |it| it.pick(&WITHIN)));
    if let Some(extra) = extra {
        let body = dice.roll(0..=2) as usize;
        dice.insert(&mut bodies[body], extra);
    }
    let [root, p, q] = bodies.map(|body| body.join("\n"));
    let (root, p, q) =
        (root.replace('@', ""), p.replace('@', "parent."), q.replace('@', "parent."));
    let start =
        dice.pick(&["spawn(p); spawn(q);", "spawn(p); fork(q);", "fork(p); fork(p); fork(q);"]);
    format!(
        "global g: 0..3;\nglobal m: mutex;\nglobal c: condition;\nglobal o: thread;\n\
         global n: nat = {};\nlocal x: bool;\nlocal k: mutex;\nlocal own: thread;\nlocal count: nat;\n\
         invariant g != 2;\ninvariant g != 3;\ninvariant n < 3;\n\
         root() {{\n{start}\n{root}\n}}\np() {{\n{p}\n}}\nq() {{\n{} {{\n{q}\n}}\n}}\n\
         helper() {{\nlock(k);\nown = self;\nif (x) write(#);\nx = true;\ncas(g, 1, 2);\n}}\n\
         lodger() {{ parent.x = true; }}\n\
         nest() {{ if (*) {{ nest(); atomic {{ if (g < 3) g += 1; }} }} }}\n",
        dice.roll(0..=1),
        dice.pick(&["loop", "if (true)"]),
    )
}
