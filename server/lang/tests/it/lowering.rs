//! The shape of lowered routines, and the map from them back to the text.

use std::collections::BTreeSet;

use dynpar_lang::{Analysis, Overrides, SiteKind, compile, parse_override};
use dynpar_model::{Action, Budget, CheckKind, Expr, Routine, StoreOp, Value};

use crate::model;

fn root(body: &str) -> Routine {
    (*model(&format!("global g: 0..9; root() {{ {body} }}")).routines["root"]).clone()
}

/// The values that each run writes to `g`, with `.` after them if it ends, and the sites that some run is at.
fn runs(routine: &Routine) -> (Vec<String>, BTreeSet<usize>) {
    let (mut runs, mut sites) = (BTreeSet::new(), BTreeSet::new());
    let mut pending =
        vec![(routine.entry, vec![Value::Hash; routine.slots as usize], String::new())];
    while let Some((node, slots, written)) = pending.pop() {
        sites.extend((0..routine.sites.len()).filter(|&site| routine.sites[site] == node));
        let (count, slot) = (pending.len(), |slot: u32| slots[slot as usize].clone());
        let mut end = "";
        for (_, edge) in routine.edges_from(node) {
            let (mut slots, mut written) = (slots.clone(), written.clone());
            match &edge.action {
                Action::Assume(test) if !test.holds(&slot).unwrap() => continue,
                Action::Assign(target, value) => {
                    slots[target.slot as usize] = value.evaluate(&slot).unwrap()
                }
                Action::Write { value, .. } => {
                    written += &value.evaluate(&slot).unwrap().to_string()
                }
                Action::Return(_) => {
                    end = ".";
                    continue;
                }
                _ => {}
            }
            pending.push((edge.to, slots, written));
        }
        runs.extend((pending.len() == count).then(|| written + end));
    }
    (runs.into_iter().collect(), sites)
}

#[test]
fn statements_run_in_the_order_that_they_say() {
    for (body, expected) in [
        ("for (k in 1..3) g = k;", &["123."][..]),
        ("for (k in {5, 2, 7}) g = k; for (b in bool) if (b) g = 1; else g = 0;", &["52701."]),
        ("for (k in 1..0) g = 9; for (k in 4..4) g = k;", &["4."]),
        ("for (k in 0..5) { if (k == 1) continue; if (k == 3) break; g = k; }", &["02."]),
        ("for (k in 9223372036854775806..9223372036854775807) g = 1;", &["11."]),
        ("var n: 0..3; while (n < 3) { var t: 0..1; g = t; t = 1; n += 1; }", &["000."]),
        (
            "for (k in 0..3) switch (k) { case 0: default: g = 9; case 2, 3: g = k; break; g = 8; }",
            &["9923."],
        ),
        ("for (k in 0..2) { switch (k) { case 0: continue; case 1: } g = k; }", &["1"]),
        ("choose g = 1; or { g = 2; return; } or await false; g = 3;", &["", "13.", "2."]),
        ("if (false) g = 1; else g = 2; while (1 > 2) g = 3;", &["2."]),
        ("if (*) if (*) g = 1; else g = 2;", &[".", "1.", "2."]),
    ] {
        assert_eq!(runs(&root(body)).0, expected, "{body}");
    }
}

#[test]
fn a_thread_is_at_a_site_only_when_it_is_about_to_run_it() {
    for (body, dead) in [
        ("var t = 0; if (t == 1) skip; skip;", &[2][..]),
        ("var t = 0; while (t == 1) continue; skip;", &[2]),
        ("loop { break; skip; } skip;", &[2]),
        ("switch (1) { case 0: skip; case 1: skip; } for (k in 1..0) skip; skip;", &[1, 4]),
        ("if (true) skip; else if (*) skip; return; skip;", &[2, 3, 5]),
    ] {
        let routine = root(body);
        let reached = runs(&routine).1;
        let unreached: Vec<_> =
            (0..routine.sites.len()).filter(|site| !reached.contains(site)).collect();
        assert_eq!(unreached, dead, "{body}");
    }
}

#[test]
fn graphs_are_small() {
    for (body, edges, slots) in [
        ("g = 1; g = 2;", 3, 0),
        ("if (*) g = 1; else g = 2;", 5, 0),
        ("var t = g;", 2, 1),
        ("await g == 1 && g == 2;", 5, 1),
        ("loop g = 1;", 2, 0),
        ("await g + g + g + g + g > 1;", 10, 2),
    ] {
        let routine = root(body);
        assert_eq!((routine.edges.len(), routine.slots), (edges, slots), "{body}");
    }
}

#[test]
fn a_counted_parallel_has_one_body_and_a_branch_for_each_value() {
    let routine = root("parallel for (k in {4, 2}) g = k;");
    let Action::Parallel(branches) = &routine.edges[0].action else { panic!("{routine:?}") };
    let bindings: Vec<_> =
        branches.iter().map(|branch| (branch.entry, branch.binding.clone())).collect();
    assert_eq!(bindings, [4, 2].map(|k| (routine.sites[1], Some((0, Value::Number(k))))));
    assert_eq!(routine.edges.iter().filter(|edge| edge.action == Action::EndBranch).count(), 1);
}

#[test]
fn a_counted_parallel_is_left_out_only_if_it_has_no_value() {
    let runs = |ty| {
        matches!(
            root(&format!("parallel for (k in {ty}) g = k;")).edges[0].action,
            Action::Parallel(_)
        )
    };
    assert_eq!(["1..0", "1..1"].map(runs), [false, true]);
}

#[test]
fn a_constant_index_names_its_own_private_cell() {
    let routine = root("var a[3]: 0..9; g = a[2];");
    assert!(matches!(routine.edges[1].action, Action::Write { value: Expr::Slot(2), .. }));
}

#[test]
fn a_check_is_left_out_only_if_nothing_can_fail_it() {
    use CheckKind::{Fault, Hash};
    for (text, expected) in [
        ("global g: {0, #}; root() { var t: {1, #} = *; g = t; }", &[Hash, Fault][..]),
        ("global g: {0, 1}; root() { var t: {1, #} = *; g = t; }", &[Fault]),
        (
            "local x: {0, #}; root() { a(); } a() { b(c); } b(f: proc()) { f(); } c() { parent.x = #; }",
            &[Hash],
        ),
        ("local x: {0, #}; root() { spawn(c); } c() { parent.x = #; }", &[]),
        ("root() { var t: 0..1; switch (1 / t) { default: } }", &[Fault]),
    ] {
        assert_eq!(Vec::from_iter(model(text).checks().map(|(_, kind)| kind)), expected, "{text}");
    }
}

#[test]
fn an_automaton_starts_at_its_first_rule_with_its_stack_word() {
    let model = model(
        "automaton root { q[A B] -> 07[C]; 7 -> q; } automaton p { a -> b : c -= 2, c += 1; start b; counter c = 3; }",
    );
    let (root, p) = (&model.routines["root"], &model.routines["p"]);
    let automaton = root.automaton.as_ref().unwrap();
    assert_eq!((root.entry, &automaton.states), (0, &vec!["q".into(), "7".into()]));
    assert_eq!(
        root.edges[0].stores,
        [StoreOp::Stack { pop: automaton.stack.clone(), push: vec!["C".into()] }]
    );
    assert_eq!(automaton.stack, ["A".into(), "B".into()]);
    assert_eq!((p.entry, &p.automaton.as_ref().unwrap().counters), (1, &vec![("c".into(), 3)]));
    assert_eq!(
        p.edges[0].stores,
        [StoreOp::Take { counter: 0, amount: 2 }, StoreOp::Add { counter: 0, amount: 1 }]
    );
}

#[test]
fn an_override_replaces_a_constant() {
    let text = "const N = 1; const M = N + 1; global a[M]: {z, y} ; local x: 2..M = N; root() {}";
    let with = |setting| {
        let overrides = Overrides::from([parse_override(setting).unwrap()]);
        Analysis::update(None, text, None, &overrides, &Budget::unlimited()).unwrap()
    };
    let analysis = with("N=4");
    assert!(analysis.has_constant("N") && !analysis.has_constant("x"));
    let variables = &analysis.model.unwrap().variables;
    assert_eq!(
        (variables["a"].length, &variables["a"].initial),
        (Some(5), &Value::Symbol("z".into()))
    );
    assert_eq!(variables["x"].initial, Value::Number(4));
    assert!(with("N=nowhere").diagnostics[0].message.contains("in no set"));
    assert!(["N", "=1", "N=", "N=1.5"].iter().all(|setting| parse_override(setting).is_err()));
}

#[test]
fn the_source_map_leads_back_to_the_text() {
    let text = "global g: 0..1;\nroot() { f(0); }\nf(p: 0..1) {\n  var a[2]: bool;\n  if (1 / g == 1) { await\n g == p; }\n}";
    let map = compile(text).source_map;
    let sites: Vec<_> =
        map.sites("f").map(|(_, site)| (site.kind, &text[site.head.range()])).collect();
    assert_eq!(
        sites,
        [
            (SiteKind::Var, "var a[2]: bool"),
            (SiteKind::If, "if (1 / g == 1)"),
            (SiteKind::Await, "await")
        ]
    );
    assert_eq!(map.checks().map(|check| check.site).collect::<Vec<_>>(), [1]);
    assert_eq!(map.edge("f", None).unwrap().range(), text.len() - 1..text.len());
    let privates: Vec<_> =
        map.privates("f").into_iter().map(|p| (p.name, p.slot, p.length, p.scope.start)).collect();
    let (body, after) = (text.find("{\n  var").unwrap(), text.find("\n  if").unwrap());
    assert_eq!(privates, [("p".into(), 0, None, body), ("a".into(), 1, Some(2), after)]);
}
