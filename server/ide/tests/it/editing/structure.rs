//! Symbols, the call hierarchy, signature help, semantic tokens and folding.

use dynpar_ide::editing::{self, Class, Entry, Link};
use dynpar_ide::{Snapshot, Unit};

use super::{check, snapshot};

pub(super) fn listed(entries: &[Entry]) -> String {
    let own = entries.iter().filter(|entry| !entry.name.ends_with('_'));
    let shown = own.map(|entry| {
        let children = Some(listed(&entry.children)).filter(|list| !list.is_empty());
        let children = children.map(|list| format!("<{list}>")).unwrap_or_default();
        format!("{} {}", entry.name, entry.detail).trim().to_owned() + &children
    });
    Vec::from_iter(shown).join("; ")
}

const MODEL: &str = "const N = 2; type Light = {red, green}; global seen[N]: bool = true;
root() { spawn(clerk); spawn(step(0)); step(1); twice(&step(0)); step(0); }
step(by: 0..N /* or less */) { var t = by; }
twice(action: proc()) { action(); }
automaton clerk { counter stock; idle -> busy : spawn(step(1)); }";

#[test]
fn the_outline_has_items_and_what_they_declare() {
    check(
        |snapshot, _| listed(&editing::outline(snapshot)),
        MODEL,
        "N = 2; Light = {red, green}<red; green>; seen [N]: bool = true; root (); step (by: 0..N); \
         twice (action: proc()); clerk<stock; idle; busy>",
    );
    check(|snapshot, _| listed(&editing::search(snapshot, "SK")), MODEL, "stock");
}

pub(super) fn hierarchy(
    links: fn(&Snapshot, &str) -> Vec<Link>,
) -> impl Fn(&Snapshot, usize) -> String {
    move |snapshot, at| {
        let links = links(snapshot, &editing::routine_at(snapshot, at).unwrap().name);
        let show =
            |link: &Link| format!("{} ({}) {}", link.routine.name, link.manner, link.spans.len());
        Vec::from_iter(links.iter().map(show)).join("; ")
    }
}

#[test]
fn the_call_hierarchy_has_spawns_too() {
    let (callers, callees) = (hierarchy(editing::callers), hierarchy(editing::callees));
    check(
        callers,
        &MODEL.replace("var t", "var t$0"),
        "root (called, spawned, passed on) 4; clerk (spawned) 1",
    );
    check(
        callees,
        &MODEL.replace("root", "ro$0ot"),
        "step (called, spawned, passed on) 4; twice (called) 1; clerk (spawned) 1",
    );
}

pub(super) fn signature(snapshot: &Snapshot, at: usize) -> String {
    let Some(mut help) = editing::signature_help(snapshot, at) else { return String::new() };
    if let Some(active) = help.parameters.get(help.active) {
        help.label.insert(active.end, '»');
        help.label.insert(active.start, '«');
    }
    help.label
}

#[test]
fn signature_help_marks_the_argument_at_the_cursor() {
    let inside = |statement: &str, expected: &str| {
        let f = "f(\n  a: {x, y},\n  b: T\n) -> bool { return true; }";
        let model = format!("type T = 0..1;\n{f}\ng(h: proc(T, bool)) {{\n  {statement}\n}}");
        check(signature, &model, expected);
    };
    inside("f($0", "f(«a: {x, y}», b: T) -> bool");
    inside("spawn(f(x, (1 - $0", "f(a: {x, y}, «b: T») -> bool");
    inside("h(f(x, 1), $0);", "h(T, «bool»)");
    inside("f(x, 1, $0)", "f(a: {x, y}, b: T) -> bool");
    inside("f(x, 1)$0;", "");
    inside("f(/* $0 */", "");
    check(signature, "automaton m { a -> b : o(x, $0 }", "o(variable, «value»)");
    check(signature, "f(a: $0) {}", "");
}

#[test]
fn the_comment_above_a_procedure_documents_it() {
    let text = "// Not this.\n\n// One.\n// Two.\nf() { f(); }";
    let help = editing::signature_help(&snapshot(text), text.len() - 4).unwrap();
    assert_eq!(help.documentation.unwrap(), "One.\nTwo.");
}

#[test]
fn semantic_tokens_tell_the_kinds_of_names() {
    let classes = |snapshot: &Snapshot, at| {
        let text = snapshot.text();
        let last = text.line(text.position(at, Unit::Byte).line + 1).end;
        let own =
            editing::classify(snapshot).into_iter().filter(|(s, _)| (at..last).contains(&s.start));
        let shown = own.map(|(span, class)| match class {
            Class::Name(kind, role) => format!("{}:{kind:?}:{role:?}", text.slice(span)),
            other => format!("{}:{other:?}", text.slice(span)),
        });
        Vec::from_iter(shown).join(" ")
    };
    check(
        classes,
        "global w: 0..1;\n$0automaton m { /* a\r\nb */ 0 -> q : w(w, 1) }",
        "automaton:Keyword m:Automaton:Definition /* a:Comment b */:Comment 0:State:Definition \
         q:State:Definition w:Keyword w:Global:Write 1:Number",
    );
}

#[test]
fn blocks_cases_and_comments_fold() {
    let folds = |snapshot: &Snapshot, at| {
        let first = snapshot.text().position(at, Unit::Byte).line;
        let own = editing::folds(snapshot).into_iter().filter(|fold| fold.first_line >= first);
        Vec::from_iter(own.map(|f| format!("{}-{}", f.first_line - first, f.last_line - first)))
            .join(" ")
    };
    let model = "$0// one
// two
f() {
  if (*) {
    skip;
  } else {
    switch (1) {
      case 1:
        skip;
      default:
        skip;
    }
  }
}";
    check(folds, model, "0-1 2-12 3-4 5-11 6-10 7-8 9-10");
}
