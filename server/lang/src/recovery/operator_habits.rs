//! Operators and literals of other languages, each answered with the dynpar spelling.

use super::habits::{foreign, respell};
use super::scene::{Place, Scene};
use super::sync_habits::place_before;
use super::tokens::Kind;
use crate::syntax::ast::Increment;
use crate::syntax::normalize;
use crate::{Diagnostic, Span};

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
            let name = stepped(scene);
            let message = format!("there is no `{sign}{sign}`; write `{name} {sign}= 1;`");
            if after_target {
                respell(with_next, message, &format!(" {sign}= 1"))
            } else {
                foreign(with_next, message)
            }
        }
        ("+", "+", _) => inside_an_expression(with_previous, "+"),
        ("-", ";" | ")" | "]" | ",", _) if scene.text(at.wrapping_sub(2)) == "-" => {
            inside_an_expression(scene.span(at - 2).to(scene.span(at - 1)), "-")
        }
        (_, "->" | "⇒" | "⟹", _) if is_condition && scene.previous() != "parent" => {
            foreign(span, "there is no implication; \"`a` implies `b`\" is `!a || b`")
        }
        (_, "->", _) if scene.previous() == "parent" => {
            respell(span, "a local of the parent is `parent.x`", ".")
        }
        (_, sign @ ("*" | "/" | "%" | "&" | "|" | "^" | "<<" | ">>"), "=") if after_target => {
            foreign(with_next, format!("there is no `{sign}=`; write `x = x {sign} e;`"))
        }
        (_, ":", "=") => respell(with_next, "an assignment is written `x = e;`", "="),
        (":", "=", _) => respell(with_previous, "a value is given with `=`", "="),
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
        (_, "=", ">") if after_value => {
            foreign(with_next, "the comparison is written `>=`, and an implication `!a || b`")
        }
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
        (_, "∧", _) if after_value => respell(span, "both of two conditions is `&&`", "&&"),
        (_, "∨", _) if after_value => respell(span, "either of two conditions is `||`", "||"),
        (_, "¬", _) => respell(span, "negation is written `!`", "!"),
        (_, "~", _) => respell(
            span,
            "negation is written `!`; to flip bits, use `^` with a mask, as in `x ^ 0xff`",
            "!",
        ),
        (_, "×" | "·", _) if after_value => respell(span, "a product is written with `*`", "*"),
        (_, "–" | "—", _) => respell(span, "this is a dash; a minus is written `-`", "-"),
        (_, "?", _) if after_value && scene.place == Place::Procedure => {
            foreign(span, "there is no `?:`; use `if (…) … else …`")
        }
        (_, found, _) if found.starts_with('"') => {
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
                "a number is whole, and decimal or like `0x1f`, and a name cannot begin with a digit",
            )
        }
        _ => None,
    }
}

/// The `x++` or `x--` that the statement begins with.
pub(super) fn increment(scene: &Scene) -> Option<Increment> {
    let (at, sign) = (scene.at, scene.found());
    let is_doubled = matches!(sign, "+" | "-") && scene.text(at + 1) == sign;
    let first =
        is_doubled.then(|| place_before(scene, at))?.filter(|&first| first == scene.start)?;
    let name = if scene.text(first) == "parent" { first + 2 } else { first };
    Some(Increment {
        variable: normalize(scene.text(name)),
        place: scene.span(first).to(scene.span(at - 1)),
        sign: scene.span(at).to(scene.span(at + 1)),
        adds: sign == "+",
    })
}

fn inside_an_expression(span: Span, sign: &str) -> Option<Diagnostic> {
    let message =
        format!("there is no `{sign}{sign}`; write `x {sign}= 1;` as a statement of its own");
    foreign(span, message)
}

/// What a `++` or `--` applies to, if that is all of the statement.
fn stepped(scene: &Scene) -> String {
    let own = if scene.at == scene.start { scene.at + 2..scene.end } else { scene.start..scene.at };
    let tokens = scene.tokens.get(own).unwrap_or_default().iter().filter(|token| token.text != ";");
    let is_short_place = tokens.clone().count() <= 8
        && tokens.clone().all(|token| {
            matches!(token.kind, Kind::Name | Kind::Number)
                || matches!(token.text, "parent" | "." | "[" | "]")
        });
    let place: String = tokens.filter(|_| is_short_place).map(|token| token.text).collect();
    if place.is_empty() { "x".into() } else { place }
}
