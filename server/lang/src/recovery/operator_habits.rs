//! Operators and literals of other languages, each answered with the dynpar spelling.

use super::habits::{foreign, respell};
use super::scene::{Place, Scene};
use super::tokens::Kind;
use crate::Diagnostic;

pub(super) fn operator(scene: &Scene) -> Option<Diagnostic> {
    let (at, span) = (scene.at, scene.span(scene.at));
    let is_joined = |left: usize| {
        left + 1 < scene.tokens.len() && scene.span(left).end == scene.span(left + 1).start
    };
    let next = if is_joined(at) { scene.text(at + 1) } else { "" };
    let previous = if at > scene.start && is_joined(at - 1) { scene.previous() } else { "" };
    let (with_next, with_previous) =
        (span.to(scene.span(at + 1)), scene.span(at.max(1) - 1).to(span));
    let (after_value, after_target) =
        (scene.expects("&&") && !scene.expects("+="), scene.expects("+="));
    let is_unassigned = (scene.kind(scene.start) == Some(Kind::Name) || scene.first() == "parent")
        && scene.tokens[scene.start..at]
            .iter()
            .all(|token| !matches!(token.text, "=" | "+=" | "-=" | "("));
    let is_condition = matches!(scene.first(), "if" | "while" | "await" | "assert");
    let joins_branches = |keyword, joint| {
        scene.open.is_empty() && [keyword, joint].contains(&scene.text(scene.start.wrapping_sub(1)))
    };
    match (previous, scene.found(), next) {
        (_, sign @ ("+" | "-"), _) if next == sign => {
            let name = if scene.kind(at.wrapping_sub(1)) == Some(Kind::Name) {
                scene.previous()
            } else {
                "x"
            };
            let message = format!("there is no `{sign}{sign}`; write `{name} {sign}= 1;`");
            if after_target {
                respell(with_next, message, &format!(" {sign}= 1"))
            } else {
                foreign(with_next, message)
            }
        }
        ("+", "+", _) => {
            foreign(with_previous, "there is no `++`; write `x += 1;` as a statement of its own")
        }
        (_, sign @ ("*" | "/" | "%"), "=") if after_target => {
            foreign(with_next, format!("there is no `{sign}=`; write `x = x {sign} e;`"))
        }
        (_, ":", "=") => respell(with_next, "an assignment is written `x = e;`", "="),
        (_, ":", ":") => foreign(
            with_next,
            "a choice is written `choose { … } or { … }`, with `await` for a guard",
        ),
        ("==" | "!=", "=", _) => {
            respell(with_previous, format!("this comparison is written `{previous}`"), previous)
        }
        ("<", ">", _) => respell(with_previous, "this comparison is written `!=`", "!="),
        (_, "=", ">") if scene.expects("->") => {
            respell(with_next, "an arrow is written `->`", "->")
        }
        (_, "=", "<") if after_value => respell(with_next, "this comparison is written `<=`", "<="),
        (_, "=", ">") if after_value => respell(with_next, "this comparison is written `>=`", ">="),
        (_, "=", _) if is_condition && scene.expects("==") => respell(
            span,
            "a comparison is written `==`; `=` assigns, and only as a statement",
            "==",
        ),
        (_, "==", _) if is_unassigned && scene.place == Place::Procedure => foreign(
            span,
            "a comparison is not a statement; assign with `=`, or wait with `await x == e;`",
        ),
        (_, "and", _) if after_value && !joins_branches("parallel", "and") => {
            respell(span, "in a condition, `and` is written `&&`", "&&")
        }
        (_, "or", _) if after_value && !joins_branches("choose", "or") => {
            respell(span, "in a condition, `or` is written `||`", "||")
        }
        (_, "&" | "∧", _) if after_value => respell(
            span,
            "both of two conditions is `&&`, and there are no operators on bits",
            "&&",
        ),
        (_, "|" | "∨", _) if after_value => respell(
            span,
            "either of two conditions is `||`, and there are no operators on bits",
            "||",
        ),
        (_, "¬" | "~", _) => respell(span, "negation is written `!`", "!"),
        (_, "–" | "—", _) => respell(span, "this is a dash; a minus is written `-`", "-"),
        (_, "?", _) if after_value && scene.place == Place::Procedure => {
            foreign(span, "there is no `?:`; use `if (…) … else …`")
        }
        (_, "\"", _) => {
            foreign(span, "there are no strings; use symbols, as in `type Reply = {ok, failed};`")
        }
        _ if scene.previous() == "not" && after_value => {
            respell(scene.span(at - 1), "`not` is written `!`", "!")
        }
        _ if scene.kind(at.wrapping_sub(1)) == Some(Kind::Number)
            && !previous.is_empty()
            && (scene.found() == "." || scene.kind(at) == Some(Kind::Name)) =>
        {
            foreign(
                with_previous,
                "a number is whole and decimal, and a name cannot begin with a digit",
            )
        }
        _ => None,
    }
}
