//! Models that lie just inside and just outside the conditions of the engine's shortcuts.

use crate::Dice;

/// Enough flags, each raised by children of its own, that releases are reduced.
pub fn flags(dice: &mut Dice) -> String {
    let local = dice.percent(50);
    let (scope, outer) = if local { ("local", "parent.") } else { ("global", "") };
    let mut owner = dice.several(2..=4, |dice| match dice.roll(0..=4) {
        0 => format!("flag[{}] = false;", dice.roll(0..=2)),
        1 => format!("await told == {};", dice.roll(0..=2)),
        2 => format!("assert told != {};", dice.roll(1..=2)),
        _ => watching("", dice),
    });
    for spawn in ["for (k in 0..6) spawn(raise(k));", "spawn(watcher);"] {
        dice.insert(&mut owner, spawn.to_owned());
    }
    let mut watcher = dice.several(2..=4, |dice| watching(outer, dice));
    let telling = format!("parent.told = {};", dice.roll(1..=2));
    dice.insert(&mut watcher, telling);
    let root = if dice.percent(30) { "root() { spawn(owner); }\nowner" } else { "root" };
    format!(
        "{scope} flag[7]: bool;\nlocal told: 0..2;\n{root}() {{\n{}\n}}\nwatcher() {{\n{}\n}}\n\
         raise(k: 0..6) {{ {outer}flag[k] = true; }}\n",
        owner.join("\n"),
        watcher.join("\n"),
    )
}

fn watching(prefix: &str, dice: &mut Dice) -> String {
    let mut test = || format!("{}{prefix}flag[{}]", dice.pick(&["", "!"]), dice.roll(0..=2));
    let (first, second) = (test(), test());
    match dice.roll(0..=3) {
        0 => format!("if ({first}) assert {second};"),
        1 => format!("choose await {first}; or await {second};"),
        _ => format!("await {first};"),
    }
}

/// Futures, of which a third have one step that breaks their conditions.
pub fn futures(dice: &mut Dice) -> String {
    let mut bodies: Vec<Vec<String>> = (0..3).map(|_| dice.several(2..=5, future_step)).collect();
    for (body, child) in bodies.iter_mut().zip(["p", "q", dice.pick(&["p", "q"])]) {
        body.insert(0, format!("spawn({child});"));
        body.push(format!("await x == {};\nwrite(#);", dice.roll(1..=3)));
    }
    if dice.percent(33) {
        let breach = dice.pick(&["x = 1;", "await parent.x == 0;", "parent.x = 0;"]);
        let process = dice.roll(0..=2) as usize;
        dice.insert(&mut bodies[process], breach.to_owned());
    }
    let names = ["root", "p", "q"].iter().zip(bodies);
    let procedures = names.map(|(name, body)| format!("{name}() {{\n{}\n}}\n", body.join("\n")));
    let twice = "twice() { await parent.x == 1; await parent.x == 2; if (*) twice(); }\n";
    format!("local x: 0..3;\n{}{twice}", procedures.collect::<String>())
}

/// Children that await values in an order, which matters only if the owner writes too, or if one of
/// the values is the initial one.
pub fn nearly_futures(dice: &mut Dice) -> String {
    let (writer, lowest) = dice.pick(&[("", 1), ("parent.", 0), ("parent.", 0), ("parent.", 1)]);
    let writes = dice.several(2..=3, |dice| {
        format!("{writer}{} = {};", dice.pick(&["x", "y"]), dice.roll(1..=2))
    });
    let writes = writes.concat();
    let (own, by_child) = if writer.is_empty() { (&*writes, "") } else { ("", &*writes) };
    let ways = dice.several(4..=4, |dice| {
        let awaits = dice.several(2..=2, |dice| {
            format!("await parent.{} == {};", dice.pick(&["x", "y"]), dice.roll(lowest..=2))
        });
        format!("{{ {} write(#); }}\n", awaits.concat())
    });
    format!(
        "local x: 0..2;\nlocal y: 0..2;\nroot() {{ spawn(reader); spawn(writer); {own} }}\n\
         writer() {{ {by_child} }}\nreader() {{ choose {} }}\n",
        ways.join("or ")
    )
}

fn future_step(dice: &mut Dice) -> String {
    let value = dice.roll(1..=3);
    let step = match dice.roll(0..=9) {
        0..=3 => format!("parent.x = {value};"),
        4..=6 => format!("await parent.x == {value};"),
        7..=8 => format!("await x == {value};"),
        _ => "twice();".to_owned(),
    };
    if dice.percent(40) { format!("if (*) {step}") } else { step }
}

/// Children that write one cell, and some that also do one thing more.
pub fn outputs(dice: &mut Dice) -> String {
    let (scope, outer) = dice.pick(&[("local", "parent."), ("global", "")]);
    let mut owner = dice.several(3..=6, |dice| {
        let value = dice.roll(0..=3);
        let (write, wait, check) = (
            format!("x = {value};"),
            format!("await x == {value};"),
            format!("assert x != {value};"),
        );
        dice.pick(&[write, wait, check, "await y;".to_owned()])
    });
    dice.insert(&mut owner, "spawn(child);".to_owned());
    // Whether `x` can still hold its old value once `y` is set.
    let asks_for_order = dice.percent(20);
    if asks_for_order {
        owner = vec!["spawn(child);\nawait y;\nassert x != 0;".to_owned()];
    }
    let mut child = dice.several(2..=4, |dice| format!("{outer}x = {};", dice.roll(0..=3)));
    let more = [
        format!("{outer}y = true;"),
        format!("await {outer}x == 1;"),
        "write(#);".to_owned(),
        "skip;".to_owned(),
    ];
    let extra = if asks_for_order { more[0].clone() } else { dice.pick(&more) };
    dice.insert(&mut child, extra);
    let root = if dice.percent(30) { "root() { spawn(owner); }\nowner" } else { "root" };
    format!(
        "{scope} x: 0..3;\n{scope} y: bool;\n{root}() {{\n{}\n}}\nchild() {{\n{}\n}}\n",
        owner.join("\n"),
        child.join("\n"),
    )
}

/// Threads that keep several private values, of which little is asked later.
pub fn private_values(dice: &mut Dice) -> String {
    let body = |dice: &mut Dice| {
        let steps = dice.several(3..=6, private_step).join("\n");
        format!("var a: 0..2 = g;\nvar b: 0..2 = *;\nvar c: 0..2 = g;\n{steps}")
    };
    format!(
        "global g: 0..2;\nroot() {{\nspawn(p);\n{}\n}}\np() {{\n{}\n}}\n\
         f(n: 0..2) -> 0..2 {{ await g != n; return (n + 1) % 3; }}\n",
        body(dice),
        body(dice),
    )
}

fn private_step(dice: &mut Dice) -> String {
    let mut name = || dice.pick(&["a", "b", "c"]);
    let (one, two, three) = (name(), name(), name());
    let test = format!("{one} {} {two}", dice.pick(&["==", "!=", "<="]));
    match dice.roll(0..=8) {
        0 => format!("{three} = g;"),
        1 => format!("g = ({one} + {two}) % 3;"),
        2 => format!("await {test} || {three} == 0;"),
        3 => format!("assert {test} || {three} != g;"),
        4 => format!("{three} = f({one});"),
        5 => format!("while ({test} && *) {two} = g;"),
        6 => format!("parallel for (k in 0..1) {{ await g == k; assert {one} + k != {two}; }}"),
        7 => format!("if ({test}) {three} = {one} / {two};"),
        _ => format!("assert {test};"),
    }
}

/// Private arrays, of which one cell is assigned between the uses of another.
pub fn private_arrays(dice: &mut Dice) -> String {
    let steps = dice.several(4..=7, |dice| {
        let mut cell = || format!("a[{}]", dice.pick(&["0", "1", "k", "1 - k"]));
        let (one, other, value) = (cell(), cell(), dice.roll(0..=2));
        match dice.roll(0..=5) {
            0 => format!("{one} = g;"),
            1 => format!("{one} = {value};"),
            2 => "k = g % 2;".to_owned(),
            3 => format!("await g {} {one};", dice.pick(&["==", "!="])),
            4 => format!("await g != {value};"),
            _ => format!("if (*) assert {one} != {value} || {other} == g;"),
        }
    });
    format!(
        "global g: 0..2;\np() {{ g = *; }}\nroot() {{\nspawn(p);\nvar k: 0..1;\n\
         var a[2]: 0..2 = {};\n{}\nassert a[0] != a[1];\n}}\n",
        dice.roll(0..=2),
        steps.join("\n")
    )
}

/// Owners and branches that may take private steps for ever, while others have work to do.
pub fn spinners(dice: &mut Dice) -> String {
    let spin = |dice: &mut Dice| {
        dice.pick(&[
            "loop { choose skip; or spawn(first); }",
            "loop { var t: bool = *; if (t) skip; }",
            "loop idle();",
            "while (*) skip;",
            "choose skip; or spawn(first);",
        ])
    };
    let step = |dice: &mut Dice| match dice.roll(0..=3) {
        0 | 1 => format!("x = {};", dice.roll(0..=2)),
        2 => format!("await x == {};", dice.roll(0..=2)),
        _ => format!("assert x != {};", dice.roll(1..=2)),
    };
    let steps = |dice: &mut Dice| dice.several(1..=2, step).join("\n");
    let body = match dice.percent(50) {
        true => format!("{}\n{}", dice.several(0..=1, step).concat(), spin(dice)),
        false => format!(
            "parallel {{\n{}\n{}\n}} and {{\n{}\nwrite(#);\n}}\n{}",
            dice.several(0..=1, step).concat(),
            spin(dice),
            steps(dice),
            step(dice)
        ),
    };
    let owner = match dice.roll(0..=9) {
        0..=1 => format!(
            "automaton root {{ counter c = {}; a -> b : spawn(first); b -> d : spawn(second);\n\
             d -> e : c -= 1; e -> f : spawn(first); }}",
            dice.roll(0..=1)
        ),
        2..=4 => format!(
            "root() {{ spawn(owner); }}\nowner() {{ spawn(first); spawn(second);\n{body}\n}}"
        ),
        _ => format!("root() {{ spawn(first); spawn(second);\n{body}\n}}"),
    };
    format!(
        "local x: 0..2;\n{owner}\n\
         idle() {{ if (*) skip; }}\nfirst() {{ parent.x = {}; }}\n\
         second() {{ await parent.x == {};\nwrite(#); }}\n",
        dice.roll(1..=2),
        dice.roll(1..=2)
    )
}

/// Reads of a wide type that only a few values get past, or that nearly are so.
pub fn rare_values(dice: &mut Dice) -> String {
    let reads = dice.several(2..=3, |dice| {
        let read = dice.pick(&[
            "await x == A;",
            "await k + 1 == x;",
            "await x == 4 / k;",
            "switch (x) { case A, B: k = 0; case 5: k = 1; }",
            "switch (x) { case A: skip; default: k = 2; }",
            "if (x != A) return;",
            "if (x == A) return;",
            "{ var v: 0..15 = x; await v == A || v == B && k == 1; }",
            "{ var v: 0..15 = x; await v == A || 4 / k == 2; }",
            "{ var v: 0..15 = x; await !(v != A) || v > 4; }",
            "{ var v: 0..15 = x; await (v == A) == (k == 0); }",
        ]);
        let [a, b] = [1..=2, 3..=4].map(|range| dice.roll(range).to_string());
        format!("{}\nif (*) write(#);", read.replace('A', &a).replace('B', &b))
    });
    let writes = dice.several(2..=4, |dice| format!("x = {} + zero;", dice.roll(1..=5)));
    format!(
        "global x: 0..15;\nroot() {{\nvar zero: 0..1;\nspawn(p);\n{}\n}}\n\
         p() {{\nvar k: 0..2 = {};\n{}\n}}\n",
        writes.join("\n"),
        dice.roll(0..=2),
        reads.join("\n"),
    )
}

/// Readers that wait for a value to come back. It may do so through a loop, a caller, a child or a
/// grandchild, or never.
pub fn rounds(dice: &mut Dice) -> String {
    let (scope, outer) = dice.pick(&[("local", "parent."), ("global", "")]);
    let mut owner = Vec::from_iter((1..=3).map(|round| format!("x = {round};")));
    for step in dice.several(1..=3, |dice| {
        dice.pick(&["y = true;", "y = true;", "x = 1;", "x = 0;", "turn();", "spawn(helper);"])
    }) {
        dice.insert(&mut owner, step.to_owned());
    }
    let owner = format!("spawn(reader);\n{}", owner.join("\n"));
    let owner = if dice.percent(20) { format!("while (*) {{\n{owner}\n}}") } else { owner };
    let helper = dice.pick(&[
        "await @x == 3; @x = 1;",
        "await @y; var v: 0..3 = @x; @x = v / 2;",
        "await @x == 3; @y = true;",
        "spawn(far);",
    ]);
    let ways = dice.several(3..=3, |dice| {
        let (first, last) = (dice.roll(0..=3), dice.roll(0..=3));
        let between = dice.pick(&["await @y;", "await @y;", "await !@y;", "await far_off;", ""]);
        let change = dice.pick(&["", "", "", "v = 3 - v;", "if (@y) v = 3;", "if (*) write(#);"]);
        let ways = [
            format!("await @x == {first}; {between} await @x == {last};"),
            format!("var v: 0..3 = @x; await v == {first}; {between} {change} await @x == v;"),
        ];
        // The write may be on offer before the reader gets there, or be all that it is good for.
        let (way, tells) = (dice.pick(&ways), dice.pick(&["told = 1;", "told = 2;"]));
        match dice.roll(0..=5) {
            0 => format!("{{ {way} {tells} write(#); }}\n"),
            1 => format!("{{ if (*) {{ {way} write(#); }} {tells} }}\n"),
            2 => format!(
                "{{ await @x == {first}; {between} if (@x == {last}) write(#); else {tells} }}\n"
            ),
            _ => format!("{{ {way} write(#); }}\n"),
        }
    });
    let root = if dice.percent(40) { "root() { spawn(owner); }\nowner" } else { "root" };
    format!(
        "{scope} x: 0..3;\n{scope} y: bool;\nglobal far_off: bool;\nglobal told: 0..2;\n\
         {root}() {{\n{owner}\nassert told != 2;\n}}\n\
         turn() {{ y = false; x = 2; }}\nhelper() {{ {helper} }}\nfar() {{ far_off = true; }}\n\
         reader() {{ choose {} }}\n",
        ways.join("or ")
    )
    .replace('@', outer)
}
/// Short threads whose checks hang on what splitting an atomic step forgets: who holds a mutex, what
/// a `nat` or a `thread` holds, and which steps can have a fault.
pub fn split_steps(dice: &mut Dice) -> String {
    let step = |dice: &mut Dice| match dice.roll(0..=10) {
        0 => "lock(m);\nunlock(m);".to_owned(),
        1 => dice.pick(&["lock(m);", "unlock(m);"]).to_owned(),
        2 => "if (try_lock(m)) g = 1;\nelse write(#);".to_owned(),
        3 => "lock(m);\nparallel\nunlock(m);\nand skip;".to_owned(),
        4 => format!("{}(n, 1);", dice.pick(&["fetch_add", "fetch_sub"])),
        5 => format!("fetch_add(n, 2);\nassert n <= {};", dice.roll(0..=2)),
        6 => "owner = self;\nassert owner == self || owner == nobody;".to_owned(),
        7 => dice.pick(&["atomic { wait(c);\nwait(c); }", "lock(m);\nwait(c, m);"]).to_owned(),
        8 => format!("atomic {{ g = {}; assert g != 3; }}", dice.roll(0..=2)),
        _ => format!("g = {};", dice.roll(0..=2)),
    };
    format!(
        "global m: mutex;\nglobal c: condition;\nglobal n: nat;\nglobal owner: thread;\n\
         global g: 0..3;\ninvariant g != {};\nroot() {{\nfork(p);\nfork(p);\n{}\n}}\np() {{\n{}\n}}\n",
        dice.roll(1..=3),
        step(dice),
        dice.several(1..=2, step).join("\n"),
    )
}
