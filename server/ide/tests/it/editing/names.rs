//! Definition, references, rename and quick fixes.

use dynpar_ide::{Snapshot, Span, editing};

use super::{apply, check, marked, snapshot};

fn definition(snapshot: &Snapshot, at: usize) -> String {
    marked(snapshot, editing::definitions(snapshot, at))
}

pub(super) fn references(snapshot: &Snapshot, at: usize) -> String {
    marked(snapshot, editing::occurrences(snapshot, at).iter().map(|found| found.span))
}

/// The expected text is the fixture, with its marks.
#[track_caller]
pub(super) fn check_marks(feature: fn(&Snapshot, usize) -> String, fixture: &str) {
    check(feature, &fixture.replace(['«', '»'], ""), &fixture.replace("$0", ""));
}

#[test]
fn definitions() {
    check_marks(definition, "local «x»: bool; p() { parent.x$0 = true; }");
    check_marks(definition, "f(t: bool) {} g() { var «t» = true; assert $0t; }");
    check_marks(definition, "type A = {«on», off}; type B = {«on»}; local x: A = o$0n;");
    check_marks(definition, "root() { spawn(m.b$0); }\nautomaton m { a -> «b»; b -> a; }");
    check_marks(definition, "root() { «x» = 1; assert x$0 == 1; }");
    check_marks(definition, "root() { miss$0ing(); }");
}

#[test]
fn references_follow_scopes() {
    check_marks(references, "global «g»: bool; f() { «g$0» = !«g»; } // g");
    check_marks(references, "f() { { var «t$0» = 1; await «t» > 0; } { var t = 2; } }");
    check_marks(references, "automaton m { «a$0» -> «a»; }\nautomaton n { a -> a; }");
}

#[test]
fn names_are_found_in_a_statement_that_is_half_typed() {
    check_marks(definition, "global «g»: bool;\nf() {\n  if (g$0 ==\n}");
    check_marks(references, "f(«k»: 0..1) {\n  await «k$0» +\n  assert «k» > 0;\n}");
}

pub(super) fn rename(name: &str) -> impl Fn(&Snapshot, usize) -> String {
    move |snapshot, at| match editing::rename(snapshot, at, name) {
        Ok(edits) => apply(snapshot, &edits),
        Err(refusal) => refusal.split(", on line").next().unwrap().to_owned(),
    }
}

#[test]
fn rename_changes_every_occurrence() {
    check(
        rename("ÿ'"),
        "local x$0: bool; p() { parent.x = x; }",
        "local ÿ': bool; p() { parent.ÿ' = ÿ'; }",
    );
    check(rename("u"), "f(t$0: bool) {} g(u: bool) {}", "f(u: bool) {} g(u: bool) {}");
    check(rename("7"), "automaton m { a$0 -> a; }", "automaton m { 7 -> 7; }");
    check(rename("m"), "automaton m { a$0 -> b; }", "automaton m { m -> b; }");
    check(rename("x"), "local x$0: bool;", "local x: bool;");
}

#[test]
fn rename_says_why_it_refuses() {
    let model = "global g$0: bool; type T = {on}; f(t: bool) {}";
    check(rename("while"), model, "`while` is a keyword");
    check(rename("on"), model, "`on` is already a symbol");
    check(rename("t"), model, "`t` is already a parameter");
    check(
        rename("7"),
        model,
        "`7` is not a name: begin with a letter or `_`, and go on with letters, digits, `_` or `'`",
    );
    check(rename("e\u{301}"), "const A$0 = 1; const é = 2;", "`é` is already a constant");
    check(rename("b"), "automaton m { a$0 -> b; }", "`b` is already a state");
    check(rename("u"), "f(t$0: bool) { loop { var u = 1; } }", "`u` is already a private variable");
    check(rename("main"), "root$0() {}", "`root` cannot be renamed: every model starts there");
    check(rename("x"), "f() { sk$0ip; }", "there is no declared name here to rename");
    let refusal = rename("True")(&snapshot("root() { x = 1; }"), 9);
    assert!(refusal.starts_with("naming it `True` would cause an error"), "{refusal}");
}

/// The text after the first fix.
fn fix(snapshot: &Snapshot, at: usize) -> String {
    apply(snapshot, &editing::fixes(snapshot, Span::empty(at))[0].1.edits)
}

#[test]
fn quick_fixes_mend_the_text() {
    check(
        fix,
        "global ready: bool; root() { await redy$0; }",
        "global ready: bool; root() { await ready; }",
    );
    let declared = fix(&snapshot("root() {\n  x = 1;\n  y = 2;\n}\n"), 20);
    assert_eq!(declared, "local x: 0..1;\nlocal y: {0, 2};\n\nroot() {\n  x = 1;\n  y = 2;\n}\n");
    let created = fix(&snapshot("root() { spawn(worker(true)); }\n"), 0);
    assert!(snapshot(&created).model().is_some(), "{created}");
}
