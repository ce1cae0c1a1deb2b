//! Says what the parser expected.

use super::scene::{Place, Scene};
use super::tokens::{Kind, Token};
use crate::diagnostic::listed;
use crate::{Code, Diagnostic, Span};

pub(super) fn semicolon(scene: &Scene) -> Diagnostic {
    let span = scene.span(scene.at - 1);
    let message = format!("expected `;` after {}", shown(scene.previous()));
    let mut diagnostic = Diagnostic::new(Code::Syntax, span, message);
    diagnostic.fix("Add `;`", Span::empty(span.end), ";");
    diagnostic
}

pub(super) fn something_else(scene: &Scene) -> Diagnostic {
    let wanted = wanted(scene);
    // If the line just stops, the mistake is at its end, and not in what follows.
    let has_stopped = scene
        .tokens
        .get(scene.at)
        .is_none_or(|token| token.indent.is_some() || token.is_inserted());
    let (span, message) = if has_stopped && scene.at > scene.start.min(scene.tokens.len() - 1) {
        (
            scene.span(scene.at - 1),
            format!("expected {wanted} after {}", shown(scene.text(scene.at - 1))),
        )
    } else {
        (scene.span(scene.at), format!("expected {wanted}, but found {}", shown(scene.found())))
    };
    let mut diagnostic = Diagnostic::new(Code::Syntax, span, message);
    diagnostic.help = form(scene).map(str::to_owned);
    diagnostic
}

/// A character that cannot be seen, or could be taken for another, is given by its number.
fn shown(text: &str) -> String {
    let mut chars = text.chars();
    match (chars.next(), chars.next()) {
        (Some(only), None)
            if only.escape_debug().len() > 1 && !matches!(only, '"' | '\'' | '\\') =>
        {
            format!("the character U+{:04X}", u32::from(only))
        }
        (Some(only), None) if !only.is_ascii() && !only.is_alphabetic() => {
            format!("`{only}` (U+{:04X})", u32::from(only))
        }
        _ if text.chars().count() > 40 => {
            format!("`{}…`", text.chars().take(40).collect::<String>())
        }
        _ => format!("`{text}`"),
    }
}

fn wanted(scene: &Scene) -> String {
    /// A token, and the kind of thing that it shows to be expected.
    const STARTS: [(&str, &str); 9] = [
        ("if", "a statement"),
        ("case", "`case` or `default`"),
        ("global", "a declaration, a procedure or an automaton"),
        ("counter", "a rule, `start`, `counter` or `channel`"),
        ("tau", "a label or an operation"),
        ("proc", "a type"),
        ("true", "an expression"),
        ("hash", "`#`"),
        ("string", "a message in quotes"),
    ];
    if let Some((_, kind)) = STARTS.iter().find(|(token, _)| scene.expects(token)) {
        return (*kind).into();
    }
    if scene.at == scene.start + 2 && matches!(scene.first(), "global" | "local" | "var") {
        return "`:` and a type".into();
    }
    let mut all = Vec::new();
    all.extend(scene.expects("identifier").then(|| "a name".to_owned()));
    all.extend(scene.expects("number").then(|| "a number".to_owned()));
    all.extend(
        signs(scene).iter().filter(|sign| scene.expects(sign)).map(|sign| format!("`{sign}`")),
    );
    if all.is_empty() {
        let any = ["(", ")", "[", "]", "{", "}", ":", "=", "->", ".", "..", ",", ";", "in"];
        all.extend(
            any.into_iter().filter(|sign| scene.expects(sign)).map(|sign| format!("`{sign}`")),
        );
    }
    listed(&all, "or")
}

/// The parser's states are merged, so it seems to expect more than it does. These can be meant here.
fn signs(scene: &Scene) -> &'static [&'static str] {
    let before = &scene.tokens[scene.start..scene.at];
    let has = |text: &str| before.iter().any(|token| token.text == text);
    match (scene.open.last().copied(), scene.place) {
        (_, Place::TopLevel | Place::Procedure) if is_in_low_bound(scene.first(), before) => {
            &[".."]
        }
        (Some("("), Place::Automaton) if !has("spawn") && !has("fork") => {
            if has(",") {
                &[")"]
            } else {
                &[","]
            }
        }
        (Some("("), _) if is_in_list(before) => &[",", ")"],
        (Some("("), _) => &[")"],
        (Some("["), _) => &["]"],
        (Some(_), _) => &[",", "}"],
        (None, _) if scene.first() == "case" => &[",", ":"],
        (None, _) if scene.is_header() => {
            if has("(") {
                &["{"]
            } else {
                &[]
            }
        }
        (None, Place::Automaton) if has(":") => &["+=", "-=", "!", "?", ",", ";"],
        (None, Place::Automaton) if has("->") => &[":", ";"],
        (None, Place::Automaton) if !matches!(scene.first(), "start" | "counter" | "channel") => {
            &["->"]
        }
        (None, Place::Procedure) if scene.expects("+=") && !has("=") => &["=", "("],
        (None, _) => &[";"],
    }
}

/// Whether the tokens end in a type that began with a number, and has had no `..` yet.
fn is_in_low_bound(first: &str, before: &[Token]) -> bool {
    let begins_type = |token: &Token| {
        matches!(token.text, ":" | "in" | "->") || (first, token.text) == ("type", "=")
    };
    let ty = before.iter().rposition(begins_type).map_or(&[][..], |at| &before[at + 1..]);
    ty.first().is_some_and(|first| first.kind == Kind::Number || first.text == "-")
        && ty.iter().all(|token| !matches!(token.text, ".." | "=" | "("))
}

/// Whether the innermost open parenthesis holds arguments or parameters.
fn is_in_list(before: &[Token]) -> bool {
    let mut depth = 0;
    let open = before.iter().rposition(|token| {
        depth += i64::from(token.text == ")") - i64::from(token.text == "(");
        depth < 0
    });
    open.and_then(|at| before[..at].last())
        .is_some_and(|owner| owner.kind == Kind::Name || owner.text == "proc")
}

/// How the statement at hand is written.
fn form(scene: &Scene) -> Option<&'static str> {
    Some(match (scene.first(), scene.place) {
        (_, Place::Automaton) => {
            "a rule is `state -> state : label;`, with a label such as `r(x, 1)` or `spawn(p)`"
        }
        _ if scene.is_invariant() => "write `invariant e;` or `invariant e, \"why\";`",
        ("global", _) => "a global is declared as `global g: 0..3;` or `global a[2]: bool = true;`",
        ("local", _) => "a local is declared as `local x: 0..3;` or `local a[2]: bool = true;`",
        ("var", _) => {
            "a private variable is declared as `var t: 0..3;`, `var t: 0..3 = e;` or `var t = e;`"
        }
        ("const", _) => "a constant is declared as `const N = 3;`",
        ("type", _) => "a type is declared as `type T = 0..3;` or `type T = {a, b};`",
        ("spawn", _) => "write `spawn(p);`, `spawn(p(1, 2));` or `spawn(automaton.state);`",
        ("for", _) => "write `for (k in 0..3) { … }`",
        ("write", _) => "`write(#);` marks a failure; a variable is written with `x = e;`",
        (_, Place::TopLevel) => {
            "a procedure is `name(p: T) { … }`, and statements belong inside one"
        }
        _ => return None,
    })
}
