//! Which routines an edit leaves as they were.

use std::sync::Arc;

use dynpar_lang::{Analysis, Overrides, compile, parse};
use dynpar_model::Budget;

const TEXT: &str = "const N = 2;
global g: 0..N;
local x: {0, #};
root() { spawn(a); b(); }
a() { g += 1; parent.x = #; }
b() { assert x == 0; }
";

/// The routines that are not the same `Arc` after the edit.
fn changed(old: &str, new: &str) -> Vec<String> {
    changed_in(TEXT, old, new)
}

fn changed_in(text: &str, old: &str, new: &str) -> Vec<String> {
    let (before, text, budget) = (compile(text), text.replacen(old, new, 1), Budget::unlimited());
    let tree = parse(&text, None, &budget).unwrap();
    let after =
        Analysis::update(Some(&before), &text, Some(&tree), &Overrides::new(), &budget).unwrap();
    let (before, after) = (before.model.unwrap(), after.model.unwrap());
    let is_kept =
        |name, routine| before.routines.get(name).is_some_and(|old| Arc::ptr_eq(old, routine));
    after
        .routines
        .iter()
        .filter(|(name, routine)| !is_kept(*name, routine))
        .map(|(name, _)| name.to_string())
        .collect()
}

#[test]
fn layout_and_unrelated_declarations_change_no_routine() {
    for (old, new) in [
        ("const", "// first\n\nconst"),
        ("g += 1;", "\n  g /* one */ +=\n(1);"),
        ("const", "global other: {p, q};\nconst"),
        (
            "a() { g += 1; parent.x = #; }\nb() { assert x == 0; }",
            "b() { assert x == 0 } a() { g += 1; parent.x = # }",
        ),
    ] {
        assert_eq!(changed(old, new), [""; 0], "{new}");
    }
}

#[test]
fn an_edit_changes_only_the_routines_that_it_bears_on() {
    assert_eq!(changed("x == 0", "x != 0"), ["b"]);
    assert_eq!(changed("N = 2", "N = 3"), ["a"]);
    assert_eq!(changed("b() {", "c() {} b() {"), ["c"]);
    // Once the root can run `a`, its write of `#` is a check.
    assert_eq!(changed("spawn(a)", "a()"), ["a", "root"]);
}

#[test]
fn invariants_and_references_follow_the_rest_of_the_file() {
    let text = "global a: nat; global b: nat; invariant b < 2, \"few\";
        bump(n: &nat) { fetch_add(n, 1); } root() { bump(&b); } other() {}
        automaton stuck { p -> q : r(flag, 2); } global flag: 0..1;";
    assert_eq!(changed_in(text, "few", "not many"), [""; 0]);
    assert_eq!(
        changed_in(text, "invariant", "invariant a < 2; invariant"),
        ["invariant 0", "invariant 1"]
    );
    assert_eq!(changed_in(text, "other() {", "other() { bump(&a);"), ["bump", "other", "root"]);
    // Once something joins, it matters that `p` is not an end.
    assert_eq!(changed_in(text, "other() {", "other() { join();"), ["other", "stuck"]);
}

#[test]
fn an_edit_reads_and_lowers_only_what_it_bears_on() {
    let body = "g = !g; ".repeat(200);
    let procedures: String = (0..100).map(|k| format!("p{k}() {{ {body} }}\n")).collect();
    let text = format!("global g: bool;\nglobal h: 0..1;\n{procedures}root() {{ assert h == 0; }}");
    let work = |previous, text: &str| {
        let budget = Budget::unlimited();
        Analysis::update(previous, text, None, &Overrides::new(), &budget).unwrap();
        budget.spent()
    };
    let (before, afresh) = (compile(&text), work(None, &text));
    for (old, new) in
        [("0..1", "0..2"), ("p7() {", "local spare: bool; p7() { skip;"), ("p7() {", "p7() { (")]
    {
        assert!(10 * work(Some(&before), &text.replace(old, new)) < afresh, "{new}");
    }
}

#[test]
fn a_declaration_follows_the_names_in_it() {
    let text = "const N = 2; type T = 0..N; global g: T; global n: nat; root() { assert g == 0; }";
    let mut analysis = compile(text);
    for (old, new) in
        [("2", "3"), ("const N = 2;", ""), ("root", "type nat = bool; root"), ("", "")]
    {
        let (text, budget) = (text.replacen(old, new, 1), Budget::unlimited());
        analysis =
            Analysis::update(Some(&analysis), &text, None, &Overrides::new(), &budget).unwrap();
        let fresh = compile(&text);
        assert_eq!((&analysis.model, &analysis.diagnostics), (&fresh.model, &fresh.diagnostics));
    }
}

#[test]
fn a_text_of_many_items_is_read_as_one_that_grew_item_by_item() {
    let (mut text, mut grown) =
        ("global g: 0..400;\nroot() { assert g == 0; }\n".to_owned(), compile(""));
    for k in 0..300 {
        text += &format!("p{k}() {{ g = {k}{}; }}\n", if k == 290 { " +" } else { "" });
        let budget = Budget::unlimited();
        grown = Analysis::update(Some(&grown), &text, None, &Overrides::new(), &budget).unwrap();
        if k == 280 || k == 299 {
            let fresh = compile(&text);
            assert_eq!((&grown.model, &grown.diagnostics), (&fresh.model, &fresh.diagnostics));
            assert_eq!(fresh.model.is_some(), k == 280);
        }
    }
}

#[test]
fn a_skip_renumbers_no_check() {
    let checks = |text: &str| crate::model(text).checks().collect::<Vec<_>>();
    assert_eq!(checks(TEXT), checks(&TEXT.replace("() {", "() { skip;")));
}
