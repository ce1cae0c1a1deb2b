//! How other languages write locks, atomics, pointers and messages, each answered with the dynpar spelling.

use super::habits::{foreign, respell};
use super::scene::{Place, Scene};
use super::tokens::Kind;
use crate::foreign_names::{self, Equivalent};
use crate::{Builtin, BuiltinKind, Code, Diagnostic, Edit, Fix, Span};

pub(super) fn synchronisation(scene: &Scene) -> Option<Diagnostic> {
    [method, builtin_as_label, leading_word, message, pointer].iter().find_map(|test| test(scene))
}

/// `m.lock()`, or `x.compare_exchange(a, b)`.
fn method(scene: &Scene) -> Option<Diagnostic> {
    let at = scene.at;
    if scene.found() != "." || scene.text(at + 2) != "(" {
        return None;
    }
    let (receiver, name) = (place_before(scene, at)?, scene.text(at + 1));
    let span = scene.span(at).to(scene.span(at + 1));
    let builtin = match foreign_names::method(name) {
        Some(Equivalent::Builtin(builtin)) => builtin,
        Some(Equivalent::Idiom(advice)) => {
            return foreign(span, format!("there are no methods; {advice}"));
        }
        None => {
            return foreign(
                span,
                format!("there are no methods; a procedure is called as `{name}(x, …)`"),
            );
        }
    };
    let (meant, has_more) = (builtin.name(), scene.text(at + 3) != ")");
    let place: String =
        scene.tokens[receiver..at].iter().take(12).map(|token| token.text).collect();
    let rest = if has_more { ", …" } else { "" };
    let mut diagnostic =
        foreign(span, format!("there are no methods; write `{meant}({place}{rest})`"))?;
    let edits = vec![
        Edit { span: Span::empty(scene.span(receiver).start), text: format!("{meant}(") },
        Edit { span: span.to(scene.span(at + 2)), text: if has_more { ", " } else { "" }.into() },
    ];
    diagnostic.fixes.push(Fix { title: format!("Change to `{meant}(…)`"), edits });
    Some(diagnostic)
}

/// Where the variable or cell begins that ends just before a position in the statement.
pub(super) fn place_before(scene: &Scene, end: usize) -> Option<usize> {
    let mut depth = 0;
    let name = (scene.start..end).rev().find(|&at| {
        let is_outside = depth == 0 && scene.text(at) != "]";
        depth += i64::from(scene.text(at) == "]") - i64::from(scene.text(at) == "[");
        is_outside
    })?;
    let is_parents =
        name >= scene.start + 2 && scene.text(name - 2) == "parent" && scene.text(name - 1) == ".";
    (scene.kind(name) == Some(Kind::Name)).then(|| if is_parents { name - 2 } else { name })
}

/// A statement that begins with a word for synchronising, and does not go on as that word needs.
fn leading_word(scene: &Scene) -> Option<Diagnostic> {
    let (first, span) = (scene.first(), scene.span(scene.start));
    let is_own_name = matches!(scene.text(scene.start + 1), "=" | "+=" | "-=" | "[" | "+" | "-");
    if scene.place != Place::Procedure || is_own_name {
        return None;
    }
    let (is_alone, opens) = (scene.at == scene.start + 1, scene.kind(scene.at) == Some(Kind::Open));
    let syntax = |message: String| Some(Diagnostic::new(Code::Syntax, span, message));
    match first {
        "synchronized" | "with" if is_alone || opens => guarded_block(span, first),
        "lock" if opens && !scene.starts_line(scene.at) => guarded_block(span, first),
        "d_step" | "atomically" if is_alone => respell(span, "a block that is one step is written `atomic { … }`", "atomic"),
        "atomic" | "idle" if is_alone || opens => syntax(format!("expected a block in braces: this is written `{first} {{ … }}`")),
        "invariant" if is_alone => syntax(
            "`invariant` belongs at the top level of the file; here, expected a statement such as `assert`".into(),
        ),
        "wait" if is_alone => foreign(span, "a thread waits with `wait_until(e);`, or sleeps on a `condition` with `wait(c, m);`"),
        _ => {
            let builtin = Builtin::named(first).filter(|it| is_alone && it.kind() == BuiltinKind::Procedure)?;
            let arguments = if builtin.parameters().is_empty() { "" } else { "…" };
            syntax(format!("expected `(`: this is written `{first}({arguments});`"))
        }
    }
}

/// `lock(m)` or `cas(x, 0, 1)` in a rule.
fn builtin_as_label(scene: &Scene) -> Option<Diagnostic> {
    let name = scene.previous();
    Builtin::named(name).filter(|_| scene.place == Place::Automaton && scene.found() == "(")?;
    let message = format!("expected a label, but found `{name}`, which only a procedure can call");
    let mut diagnostic = Diagnostic::new(Code::Syntax, scene.span(scene.at - 1), message);
    diagnostic.help("a rule is one step, so `r(free, true), w(free, false)` takes a lock");
    Some(diagnostic)
}

fn guarded_block(span: Span, word: &str) -> Option<Diagnostic> {
    let mut diagnostic =
        foreign(span, format!("there is no `{word}` block; write `lock(m); … unlock(m);`"))?;
    diagnostic.help("declare `global m: mutex;`, and unlock it on every way out; or make the block one step with `atomic { … }`");
    Some(diagnostic)
}

/// The text of an `assert` or an `invariant`.
fn message(scene: &Scene) -> Option<Diagnostic> {
    let (first, span) = (scene.first(), scene.span(scene.at));
    let is_text = |at| scene.kind(at) == Some(Kind::Text);
    if first != "assert" && !scene.is_invariant() {
        return None;
    }
    match scene.found() {
        found
            if (matches!(found, "\"" | "'" | "“") && scene.previous() == ",")
                || scene.previous().ends_with("\\\"") =>
        {
            let message = "expected a message between two `\"`, on one line and with no `\"` in it";
            Some(Diagnostic::new(Code::Syntax, span, message))
        }
        found
            if (matches!(found, "," | ":") && is_text(scene.at + 1))
                || (is_text(scene.at) && scene.expects("&&")) =>
        {
            foreign(
                span,
                format!(
                    "a message follows a comma, outside any parentheses: `{first} e, \"why\";`"
                ),
            )
        }
        _ => None,
    }
}

/// `*p`, and `&mut T`.
fn pointer(scene: &Scene) -> Option<Diagnostic> {
    let is_name = |at| scene.kind(at) == Some(Kind::Name);
    let star = [scene.at, scene.at.wrapping_sub(1)].into_iter().find(|&at| {
        (scene.start..scene.end).contains(&at)
            && scene.text(at) == "*"
            && is_name(at + 1)
            && scene.span(at).end == scene.span(at + 1).start
            && (at == scene.start || at < scene.at)
    });
    if let Some(star) = star {
        let message =
            "there are no pointers; a reference is declared as `x: &T`, and used by its name alone";
        return foreign(scene.span(star), message);
    }
    let is_mutable = scene.previous() == "mut" && scene.text(scene.at.wrapping_sub(2)) == "&";
    is_mutable.then(|| {
        foreign(
            scene.span(scene.at - 1),
            "there is no `mut`; every reference can be written through",
        )
    })?
}
