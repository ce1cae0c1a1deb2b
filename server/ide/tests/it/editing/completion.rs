//! Completion, mostly in statements that do not parse yet.

use dynpar_ide::Snapshot;
use dynpar_ide::editing::{Completion, Offer, completions};

use super::check;

const DECLARATIONS: &str = "const N = 2; type Light = {red, green}; type Door = {open, shut};
global door: Door; local light: Light; local seen[N]: bool;
paint(colour: Light) {}
automaton m { idle[Z] -> busy[A Z]; }
";

fn offers(snapshot: &Snapshot, at: usize) -> impl Iterator<Item = Completion> {
    completions(snapshot, at).items.into_iter().filter(|item| !item.label.ends_with('_'))
}

/// `expected` lists all that is offered, or the first few and then `…`.
#[track_caller]
pub(super) fn check_labels(fixture: &str, expected: &str) {
    let labels = |snapshot: &Snapshot, at| {
        let all = Vec::from_iter(offers(snapshot, at).map(|item| item.label)).join(" ");
        let is_as_begun = expected.strip_suffix('…').is_some_and(|first| all.starts_with(first));
        if is_as_begun { expected.to_owned() } else { all }
    };
    check(labels, &format!("{DECLARATIONS}{fixture}"), expected);
}

#[track_caller]
pub(super) fn in_procedure(statement: &str, expected: &str) {
    check_labels(&format!("root() {{\n  {statement}\n}}"), expected);
}

#[track_caller]
fn in_automaton(rule: &str, expected: &str) {
    let members = "counter stock; channel mail;\n  on -> off : mail ! hello;";
    check_labels(&format!("automaton n {{\n  {members}\n  {rule}\n}}"), expected);
}

#[test]
fn only_what_fits_is_offered_in_a_procedure() {
    in_procedure("parent.$0", "light seen");
    in_procedure("await parent.li$0ght == red;", "light seen");
    in_procedure("spawn($0", "paint m root");
    in_procedure("spawn(m.$0);", "idle busy");
    in_procedure("spawn(m.busy[A $0]);", "Z A");
    in_procedure("var t: $0", "Light Door N bool");
    in_procedure("for (k $0", "in");
    in_procedure("for (k in $0", "Light Door N bool");
    in_procedure("paint(&$0", "door light seen paint root parent");
    for nothing in
        ["var $0", "var li$0", "light $0", "// $0", "/* li$0 */", "light = 1$0", "for ($0"]
    {
        in_procedure(nothing, "");
    }
}

#[test]
fn private_variables_are_offered_in_their_scope() {
    in_procedure(
        "var t = 1; { var u = 1; } for (k in 0..1) { await $0 }",
        "t k door light seen N …",
    );
    in_procedure("$0\n  var t = 1;", "door light seen paint root assert …");
    in_procedure("var t = 1;\n  light = red\n  li$0", "t door light seen paint root assert …");
    in_procedure("if (*) $0", "door light seen paint root assert …");
    check_labels("f(k: bool) {\n  if (k) {\n    await $0", "k door …");
}

#[test]
fn values_of_the_expected_type_come_first() {
    in_procedure("door = $0", "open shut door …");
    in_procedure("await parent.light != $0", "red green door …");
    in_procedure("if (seen[N - 1] == $0) {}", "true false door …");
    in_procedure("spawn(paint($0", "red green door …");
    in_procedure("switch (door) { case $0 }", "open shut N red green true false");
    in_automaton("on -> on : w(door, $0", "open shut N …");
}

#[test]
fn rules_offer_states_labels_and_stores() {
    in_automaton("o$0", "on off start counter channel");
    in_automaton("on -> o$0;", "on off");
    in_automaton("start $0", "on off");
    in_automaton("on -> off : $0", "stock mail r w i o spawn fork tau");
    in_automaton("on -> off : r($0", "door light seen");
    in_automaton("on -> off : o($0)", "light seen");
    in_automaton("on -> off : tau, mail ? $0", "hello");
    in_automaton("counter a, $0", "");
}

#[test]
fn the_top_level_offers_declarations_and_types() {
    check_labels("gl$0", "global local const type invariant automaton root");
    check_labels("root() {}\n$0", "global local const type invariant automaton");
    check_labels("global g: $0", "Light Door N bool mutex condition thread nat");
    check_labels("f(a: bool, b: $0) {}", "Light Door N bool proc");
    check_labels("f(a: bool, $0) {}", "");
    check_labels("local x: Door = $0", "open shut …");
}

#[test]
fn some_keywords_need_their_construct() {
    let rare = |snapshot: &Snapshot, at| {
        let words = offers(snapshot, at).filter(|item| item.offer == Offer::Keyword);
        let after_the_usual = words.skip_while(|item| item.label != "write").skip(1);
        Vec::from_iter(after_the_usual.map(|item| item.label)).join(" ")
    };
    check(rare, "f() { loop {} $0 }", "");
    check(rare, "f() { loop { if (*) {} $0 } }", "break continue else");
    check(rare, "f() { switch (1) { case 1: $0 } }", "break case default");
}

#[test]
fn snippets_add_only_what_is_missing() {
    let snippet = |label: &'static str| {
        move |snapshot: &Snapshot, at| {
            offers(snapshot, at)
                .find(|item| item.label == label)
                .unwrap()
                .snippet
                .unwrap_or_default()
        }
    };
    check(snippet("spawn"), "f() { sp$0 }", "spawn($1);");
    check(snippet("spawn"), "f() { sp$0(f); }", "");
    check(snippet("f"), "f(k: bool) { spawn($0); }", "f($1)");
    check(snippet("f"), "f() { spawn($0); }", "");
    check(snippet("a"), "local a[2]: bool; f() { parent.$0 }", "a[$1]");
}
