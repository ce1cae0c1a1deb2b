//! The editor's features. In a fixture, `$0` is the cursor. In what is expected, `«…»` marks a span.

mod completion;
mod names;
mod structure;
mod synchronisation;

use dynpar_ide::{Limits, Options, Snapshot, Span, editing};
use dynpar_lang::Edit;

/// Neither of these items parses. Each fixture is also tried between them.
const BROKEN: [&str; 2] = ["early_(n_: ) { n_ = (1 + ;\n", "\nlate_() { if ) }\n"];

fn snapshot(text: &str) -> Snapshot {
    Snapshot::of(text, &Options::default(), &Limits::default()).unwrap()
}

/// Holds what a feature says at the cursor against what is expected.
#[track_caller]
fn check(feature: impl Fn(&Snapshot, usize) -> String, fixture: &str, expected: &str) {
    for [before, after] in [["", ""], BROKEN] {
        let text = [before, fixture, after].concat();
        let found = feature(&snapshot(&text.replace("$0", "")), text.find("$0").unwrap_or(0));
        let found = BROKEN.iter().fold(found, |found, broken| found.replace(broken, ""));
        assert_eq!(found, expected, "in:\n{text}");
    }
}

fn apply(snapshot: &Snapshot, edits: &[Edit]) -> String {
    let mut text = snapshot.text().to_string();
    edits.iter().rev().for_each(|edit| text.replace_range(edit.span.range(), &edit.text));
    text
}

fn marked(snapshot: &Snapshot, spans: impl IntoIterator<Item = Span>) -> String {
    let mark = |span| Edit { span, text: format!("«{}»", snapshot.text().slice(span)) };
    apply(snapshot, &Vec::from_iter(spans.into_iter().map(mark)))
}

#[test]
fn no_feature_panics_while_a_model_is_typed() {
    let model = "type Té = {a, b}; /* 😀 */ local x[2]: Té;\r\nroot() { spawn(m.q[A]); f(&f(*), x[0] ≠ a);\n\
        switch (x[1]) { case a: for (k in 0..1) var t = k; } }\nf(g: proc(bool) -> bool) {} // é\n\
        automaton m { counter c; q[A] → 1 : i(x[0], b), c += 1 }\n\
        invariant n > 0x1, \"é\"; global n: nat; h(r: &nat) { atomic { cas(r, 0, 1); fork(h(&n)) } }";
    for (cut, _) in model.char_indices() {
        for (text, at) in [(&model[..cut], cut), (&model[cut..], 0), (model, cut)] {
            let snapshot = snapshot(text);
            assert!(editing::completions(&snapshot, at).span.touches(at));
            assert!(editing::classify(&snapshot).is_sorted_by(|a, b| a.0.end <= b.0.start));
            assert!(editing::outline(&snapshot).iter().all(|e| e.span.touches(e.name_span.end)));
            editing::signature_help(&snapshot, at);
            editing::rename(&snapshot, at, "z").ok();
            editing::routine_at(&snapshot, at);
            editing::folds(&snapshot);
        }
    }
}
