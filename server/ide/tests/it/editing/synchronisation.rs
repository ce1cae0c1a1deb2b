//! Each feature, on built-in names, blocks, invariants and references.

use dynpar_ide::editing::{self, Class};
use dynpar_ide::hover::Block;
use dynpar_ide::{Limits, Snapshot};

use super::completion::{check_labels, in_procedure};
use super::names::{check_marks, references, rename};
use super::structure::{hierarchy, listed, signature};
use super::{check, snapshot};

const SHARED: &str =
    "global mu: mutex; global c: condition; global n: nat; global owner: thread;\n";

#[test]
fn a_built_in_procedure_is_offered_the_variables_that_it_takes() {
    let in_body = |body: &str, expected| {
        check_labels(&format!("{SHARED}f(r: &mutex) {{ {body} }}"), expected)
    };
    in_body("lock($0", "r mu true false parent self nobody cas swap fetch_add fetch_sub try_lock");
    in_body("wait($0", "c true …");
    in_body("wait(c, $0);", "r mu true …");
    in_body("await owner == $0", "self nobody r …");
    in_body("f(&$0", "r door light seen mu c n owner paint f parent");
}

#[test]
fn the_new_forms_offer_what_fits() {
    in_procedure("fork($0", "paint m root");
    in_procedure("fork(m.$0);", "idle busy");
    in_procedure("await N & $0", "door light seen N …");
    in_procedure("assert true, $0", "");
    in_procedure("assert true, \"li$0ght\";", "");
    check_labels("invariant $0", "door N red green open shut true false nobody");
    check_labels("f(a: &$0) {}", "Light Door N bool mutex condition thread nat");
}

#[test]
fn a_built_in_that_is_hidden_is_not_offered() {
    let snippets = |snapshot: &Snapshot, at| {
        let items = editing::completions(snapshot, at).items.into_iter();
        Vec::from_iter(items.filter(|it| it.label == "lock").filter_map(|it| it.snippet)).join(" ")
    };
    check(snippets, "f() { lo$0 }", "lock(${1:m});");
    check(snippets, "lock() {} f() { lo$0 }", "lock()");
}

#[test]
fn built_in_procedures_have_signatures() {
    check(signature, "f() { cas(x, $0 }", "cas(x, «old», new) -> bool");
    check(signature, "f() { wait(c, $0); }", "wait(c: condition, «m: mutex»)");
    check(signature, "cas(k: &nat) {} f() { cas($0 }", "cas(«k: &nat»)");
    check(signature, "w(k: bool) {} automaton a { p -> q : fork(w($0)); }", "w(«k: bool»)");
}

#[test]
fn names_are_followed_into_the_new_forms() {
    check_marks(
        references,
        "global «n$0»: nat; invariant «n» < 2; f(r: &nat) { f(&«n»); atomic { «n» += 1; } }",
    );
    check(rename("s"), "f(r$0: &mutex) { f(&r); lock(r); }", "f(s: &mutex) { f(&s); lock(s); }");
    check(rename("job"), "idle$0() { idle { fork(idle); } }", "job() { idle { fork(job); } }");
    check(
        hierarchy(editing::callers),
        "p$0() {} root() { fork(p); spawn(p); }",
        "root (spawned, forked) 2",
    );
    check(
        |snapshot, _| listed(&editing::outline(snapshot)),
        "global n: nat; invariant n < 2, \"few\"; root() {}",
        "n nat; invariant n < 2, \"few\"; root ()",
    );
}

#[test]
fn a_rename_never_hides_a_built_in_that_is_used() {
    let renamed = |name, text: &str| {
        rename(name)(&snapshot(&text.replace("$0", "")), text.find("$0").unwrap())
    };
    assert_eq!(
        renamed("join", "f$0() {} root() { join(); }"),
        "that would hide the built-in `join`, which line 1 uses"
    );
    assert_eq!(
        renamed("join", "f(k$0: bool) {} root() { join(); }"),
        "f(join: bool) {} root() { join(); }"
    );
    assert_eq!(
        renamed("gather", "root() { jo$0in(); }"),
        "`join` is built in, and cannot be renamed"
    );
}

#[test]
fn a_word_is_coloured_by_what_it_means_there() {
    let text =
        "global idle: nat; invariant idle < 0x2, \"a\"; root() { idle { fetch_add(idle, 1); } }";
    let classes = editing::classify(&snapshot(text)).into_iter().map(|(span, class)| match class {
        Class::Name(..) => text[span.range()].to_owned(),
        other => format!("{other:?}"),
    });
    assert_eq!(
        Vec::from_iter(classes).join(" "),
        "Keyword idle Builtin(Type) Keyword idle Number Text root Keyword Builtin(Procedure) idle Number"
    );
}

#[test]
fn a_hover_explains_a_built_in_and_names_the_users_of_a_variable() {
    let text = format!(
        "{SHARED}global x: bool;\ntake(r: &mutex, flag: &bool) {{ lock(r); flag = true; }}\n\
         root() {{ take(&mu, &x); atomic {{ wait(c); n += 1; }} try_lock(mu); }}"
    );
    let snapshot = snapshot(&text);
    let hover = |word: &str| {
        let blocks =
            snapshot.hover(text.find(word).unwrap(), &[], &Limits::default()).unwrap().blocks;
        let lines = blocks.into_iter().map(|block| match block {
            Block::Source(line) | Block::Text(line) => line,
            other => format!("{other:?}"),
        });
        Vec::from_iter(lines).join(" | ")
    };
    assert_eq!(
        hover("mu:"),
        "global mu: mutex | All threads share it. | Taken by `take` and `root`. | Nothing frees it."
    );
    assert_eq!(
        hover("c:"),
        "global c: condition | All threads share it. | Waited on by `root`. | Nothing notifies it."
    );
    assert_eq!(hover("n: nat"), "global n: nat = 0 | All threads share it. | Written by `root`.");
    assert!(hover("x: bool").contains("Written by `take`."));
    assert!(hover("take(&").starts_with("take(r: &mutex, flag: &bool)"));
    assert!(hover("lock(r").starts_with("lock(m: mutex) | Waits until `m` is free"));
    assert!(hover("atomic").starts_with("atomic { … } | The whole block is one step."));
}
