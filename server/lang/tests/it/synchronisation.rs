//! The steps that synchronisation is lowered to, as one thread takes them.

use std::collections::BTreeMap;

use dynpar_lang::compile;
use dynpar_model::{
    Action, Argument, Callee, CheckKind, Edge, Fault, Model, Place, Reach, SyncOp, Value,
    invariant_name,
};

use crate::model;

const DECLARATIONS: &str = "global g: 0..9; global a[3]: 0..9; local x: 0..9; global n: nat;
    global m[2]: mutex; global c: condition; global t: thread; global bad: {0, #}; local note: {0, #};";

/// Runs a routine alone, by its first edge that can be taken. All the memory starts at 0.
struct Runner<'a> {
    model: &'a Model,
    memory: BTreeMap<String, Value>,
    events: Vec<String>,
    returned: Option<Value>,
}

impl Runner<'_> {
    /// `None` if the thread stops.
    fn call(&mut self, name: &str, mut slots: Vec<Value>) -> Option<()> {
        let routine = self.model.routines[name].clone();
        slots.resize(routine.slots as usize, Value::Hash);
        let mut node = routine.entry;
        'steps: loop {
            for (_, edge) in routine.edges_from(node) {
                match self.take(edge, &mut slots) {
                    Ok(Some(false)) => continue,
                    Ok(Some(true)) if matches!(edge.action, Action::Return(_)) => return Some(()),
                    Ok(Some(true)) => node = edge.to,
                    Ok(None) => return None,
                    Err(_) => {
                        self.events
                            .push(format!("{:?}", routine.checks[edge.fault.unwrap() as usize]));
                        return None;
                    }
                }
                continue 'steps;
            }
            return None;
        }
    }

    /// Whether the edge could be taken, or `None` if the thread stopped in it.
    fn take(&mut self, edge: &Edge, slots: &mut [Value]) -> Result<Option<bool>, Fault> {
        let before = slots.to_vec();
        let slot = |slot: u32| before[slot as usize].clone();
        let cell =
            edge.action.place().map(|place| named(place, &slot)).transpose()?.unwrap_or_default();
        let held = self.memory.get(&cell).cloned().unwrap_or(Value::Number(0));
        let count = if let Value::Number(count) = held { count } else { 0 };
        let mut written = None;
        match &edge.action {
            Action::Assume(test) | Action::Assert { condition: test, .. } => {
                return test.holds(&slot).map(Some);
            }
            Action::Expect(_, value) => return Ok(Some(held == *value)),
            Action::Assign(to, value) => slots[to.slot as usize] = value.evaluate(&slot)?,
            Action::Return(Some(value)) => self.returned = Some(value.evaluate(&slot)?),
            Action::Read(result, _) | Action::Sync(SyncOp::ReadThread { result, .. }) => {
                slots[*result as usize] = held
            }
            Action::Write { value, hash, .. } => {
                written = Some(value.evaluate(&slot)?);
                self.events.extend(hash.map(|_| "Hash".to_owned()));
            }
            Action::Call { term, result } => {
                let Callee::Named(callee) = &term.callee else { panic!("{term:?}") };
                let values = term.arguments.iter().map(|argument| match argument {
                    Argument::Value(value) => value.evaluate(&slot),
                    Argument::Procedure(_) => Ok(Value::Hash),
                });
                let Some(()) = self.call(callee, values.collect::<Result<_, _>>()?) else {
                    return Ok(None);
                };
                result.iter().for_each(|&to| slots[to as usize] = self.returned.take().unwrap());
            }
            Action::Sync(SyncOp::ReadNat { result, ceiling, .. }) => {
                slots[*result as usize] = Value::Number(count.min(*ceiling))
            }
            Action::Sync(SyncOp::AddNat { amount, .. }) => match amount.evaluate(&slot)? {
                Value::Number(amount) if count + amount >= 0 => {
                    written = Some(Value::Number(count + amount))
                }
                _ => return Err(Fault::BelowZero),
            },
            Action::Sync(SyncOp::WriteThread { is_self, .. }) => {
                written = Some(Value::Number((*is_self).into()))
            }
            Action::Sync(SyncOp::RequireParent) => return Err(Fault::NoParent),
            Action::Sync(SyncOp::EnterAtomic) => self.events.push("<".into()),
            Action::Sync(SyncOp::LeaveAtomic) => self.events.push(">".into()),
            Action::Sync(operation) => {
                let word: String = format!("{operation:?}")
                    .chars()
                    .take_while(char::is_ascii_alphabetic)
                    .collect();
                self.events.push(format!("{word} {cell}").trim_end().to_owned());
            }
            _ => {}
        }
        if let Some(value) = written {
            self.events.push(format!("{cell}={value}"));
            self.memory.insert(cell, value);
        }
        Ok(Some(true))
    }
}

fn named(place: &Place, slot: &impl Fn(u32) -> Value) -> Result<String, Fault> {
    let parent = if place.reach == Reach::Parent { "parent." } else { "" };
    let index = place.index.as_ref().map(|index| index.evaluate(slot)).transpose()?;
    Ok(format!(
        "{parent}{}{}",
        place.variable,
        index.map(|at| format!("[{at}]")).unwrap_or_default()
    ))
}

fn run(items: &str, routine: &str) -> String {
    let model = model(&format!("{DECLARATIONS} {items}"));
    let mut runner =
        Runner { model: &model, memory: BTreeMap::new(), events: Vec::new(), returned: None };
    runner.call(routine, Vec::new());
    runner.events.join(" ")
}

#[track_caller]
fn check(others: &str, cases: &[(&str, &str)]) {
    for (body, expected) in cases {
        assert_eq!(run(&format!("{others} root() {{ {body} }}"), "root"), *expected, "{body}");
    }
}

#[test]
fn a_jump_ends_the_blocks_that_it_leaves_and_no_other() {
    check(
        "half() -> 0..1 { atomic { g = 2; return g; } }",
        &[
            ("loop idle { atomic { break; } } g = 1;", "EnterIdle < > LeaveIdle g=1"),
            ("atomic { for (k in 1..2) atomic { g = k; continue; } }", "< < g=1 > < g=2 > >"),
            ("atomic { switch (1) { case 1: break; } g = 1; }", "< g=1 >"),
            ("idle { atomic { return; } }", "EnterIdle < > LeaveIdle"),
            ("half();", "< g=2 Fault"),
        ],
    );
}

#[test]
fn built_in_procedures_take_their_steps_in_order() {
    check(
        "move() -> 0..1 { g = 0; return 1; }",
        &[
            ("g = 1; wait(c, m[g]);", "g=1 < Unlock m[1] Sleep c > Lock m[1]"),
            ("g = 1; a[0] = swap(a[g], move()) + 5;", "g=1 g=0 < a[1]=1 > a[0]=5"),
            ("var k: 0..9 = 3; k = swap(g, k); x = k;", "< g=3 > x=0"),
            ("wait_until(move() == 1);", "< g=0 Guard >"),
            ("if (cas(t, nobody, self) && t == self && nobody != t) t = nobody;", "< t=1 > t=0"),
            ("swap(bad, #);", "< Hash bad=# >"),
            ("n = 1; fetch_sub(n, 1); fetch_add(n, g - 1);", "n=1 < n=0 > < Fault"),
            ("n = g - 1;", "Fault"),
        ],
    );
}

#[test]
fn a_nat_is_read_far_enough_for_its_comparison() {
    for sign in ["==", "!=", "<", "<=", ">", ">="] {
        for (held, other) in (0..5).flat_map(|held| (-1..3).map(move |other| (held, other))) {
            let with = |test: &str| {
                let start = format!("n = {held}; g = {held}; var k: -1..2 = {other};");
                run(&format!("root() {{ {start} if ({test}) x = 1; }}"), "root").ends_with("x=1")
            };
            let expected = with(&format!("g {sign} k"));
            assert_eq!(with(&format!("n {sign} k")), expected, "{held} {sign} {other}");
            assert_eq!(with(&format!("fetch_add(n, 1) {sign} {other}")), expected);
            assert_eq!(with(&format!("k {sign} n")), with(&format!("k {sign} g")));
        }
    }
}

#[test]
fn a_reference_reaches_the_cell_that_it_was_taken_of() {
    check(
        "bump(r: &0..9) { r += 1; } relay(r: &0..9) { g = 2; bump(&r); } mark(r: &{0, #}) { r = #; }",
        &[
            (
                "bump(&x); bump(&a[2]); bump(&g); bump(&parent.x); bump(&a[0]); bump(&x);",
                "x=1 a[2]=1 g=1 parent.x=1 a[0]=1 x=2",
            ),
            ("relay(&a[g]);", "g=2 a[0]=1"),
            ("g = 3; relay(&a[g]); bump(&x);", "g=3 Fault"),
            (
                "mark(&note); mark(&bad); mark(&parent.note);",
                "note=# Hash bad=# Hash parent.note=#",
            ),
        ],
    );
    let map = compile(&format!(
        "{DECLARATIONS} f(k: 0..9, r: &0..9) {{ f(0, &a[0]); f(0, &parent.x); }}"
    ))
    .source_map;
    let spelled = [(1, "1"), (1, "3"), (0, "1")].map(|(slot, value)| map.spelled("f", slot, value));
    assert_eq!(spelled, ["&a[1]", "&parent.x", "1"]);
}

#[test]
fn whatever_the_root_can_run_asks_for_a_parent() {
    let take = "take() { swap(parent.x, 1); }";
    check(
        &format!("{take} by(r: &0..9) {{ swap(r, 1); }}"),
        &[("take();", "Fault"), ("by(&x); by(&parent.x);", "< x=1 > Fault")],
    );
    let passed = format!("{take} fork(f: proc()) {{ f(); }} root() {{ fork(take); }}");
    assert_eq!(run(&passed, "take"), "Fault");
    assert_eq!(run(&format!("{take} root() {{ fork(take); }}"), "take"), "< parent.x=1 >");
}

#[test]
fn a_rule_with_several_labels_is_an_atomic_path() {
    let rules = "automaton root { counter k;
        p -> q : r(g, 0), w(g, 1), tau, w(n, 2), k += 1;
        q -> s : r(n, 2), w(t, self), fork(root);
        s -> end : r(n, 1), w(g, 2); }";
    assert_eq!(run(rules, "root"), "< g=1 n=2 > < t=1 Fork > <");
    let root = model(&format!("{DECLARATIONS} {rules}")).routines["root"].clone();
    let states = &root.automaton.as_ref().unwrap().states;
    assert_eq!(states[..6].join(" "), "p q s end p p");
    let with_stores: Vec<_> =
        root.edges.iter().filter(|edge| !edge.stores.is_empty()).map(|edge| edge.from).collect();
    assert_eq!((with_stores, root.edges_from(3).count()), (vec![0], 0));
}

#[test]
fn a_fault_in_an_invariant_fails_the_invariant() {
    let items = "invariant true; invariant g == 1 || 1 / g == 1, \"why\"; root() {}";
    assert_eq!(run(items, &invariant_name(1)), "Invariant");
    let map = compile(&format!("{DECLARATIONS} {items}")).source_map;
    let checks: Vec<_> = map.checks().map(|check| (check.kind, check.message)).collect();
    assert_eq!(checks, [(CheckKind::Invariant, None), (CheckKind::Invariant, Some("why".into()))]);
    assert_eq!(map.routines().map(|(name, _)| &**name).collect::<Vec<_>>(), ["root"]);
}

#[test]
fn an_await_is_recorded_from_its_site_to_the_next() {
    let root = model(&format!("{DECLARATIONS} root() {{ g = 1; await g == 1 && x == 0; g = 2; }}"))
        .routines["root"]
        .clone();
    let awaits: Vec<_> = root.awaits.iter().map(|it| [it.from, it.to]).collect();
    assert_eq!(awaits, [[root.sites[1], root.sites[2]]]);
}
