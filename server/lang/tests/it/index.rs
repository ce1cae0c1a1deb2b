//! What each name stands for, in whole files and broken ones.

use dynpar_lang::{Role, SymbolKind, compile};

/// The kind of the name at `$0`, and each of its occurrences as a line and a role.
fn uses(fixture: &str) -> (SymbolKind, Vec<(usize, Role)>) {
    let (cursor, text) = (fixture.find("$0").unwrap(), fixture.replace("$0", ""));
    let analysis = compile(&text);
    let index = analysis.index();
    let symbol = index.occurrence_at(cursor).unwrap().symbol;
    let uses = index
        .occurrences_of(symbol)
        .map(|used| (crate::line_of(&text, used.span.start), used.role));
    (index.symbols[symbol].kind, uses.collect())
}

#[test]
fn each_use_has_its_role() {
    use Role::{Call, Definition, Read, Spawn, Write};
    assert_eq!(
        uses("root() { x$0 = 1; }\nlocal x: 0..1;\nautomaton p { a -> b : i(x, 1); }"),
        (SymbolKind::Local, vec![(1, Write), (2, Definition), (3, Read)])
    );
    assert_eq!(
        uses("$0f() {}\nroot() { f();\nspawn(f);\ng(f); } g(p: proc()) {}"),
        (SymbolKind::Procedure, vec![(1, Definition), (2, Call), (3, Spawn), (4, Read)])
    );
    assert_eq!(
        uses("root() { spawn(p.$0b); }\nautomaton p { a -> b;\nb -> a; }\nautomaton q { b -> b; }"),
        (SymbolKind::State, vec![(1, Spawn), (2, Definition), (3, Read)])
    );
    assert_eq!(
        uses("root() { { var t = 1;\nawait $0t == 1; }\n{ var t = 2; } }"),
        (SymbolKind::Variable, vec![(1, Definition), (2, Read)])
    );
}

#[test]
fn names_in_text_that_does_not_parse_are_resolved_too() {
    let fixture = "global g: bool;\nroot() {\n  var t = g;\n  if ($0t &&\n  g = t;\n";
    assert_eq!(
        uses(fixture),
        (SymbolKind::Variable, vec![(3, Role::Definition), (4, Role::Read), (5, Role::Read)])
    );
}

#[test]
fn an_unclosed_body_still_has_its_scope() {
    let text = "global g: bool;\nf(p: bool) {}\nroot() {\n  { var gone = 1; }\n  var t = g;\n  ";
    let analysis = compile(text);
    let names: Vec<_> =
        analysis.index().visible_at(text.len()).map(|(_, symbol)| &*symbol.name).collect();
    assert_eq!(names, ["g", "f", "root", "t"]);
}
