//! Habits from C, Promela and Python, each answered with the dynpar spelling.

use super::operator_habits::operator;
use super::scene::{Place, Scene};
use super::split::is_declaration;
use super::sync_habits::synchronisation;
use super::tokens::{Kind, Token};
use crate::diagnostic::Report;
use crate::syntax::{KEYWORDS, is_name};
use crate::{Builtin, Code, Diagnostic, Span, foreign_names};

#[rustfmt::skip]
const FOREIGN_TYPES: &[&str] = &[
    "auto", "bit", "bool", "boolean", "byte", "char", "int", "let", "long", "mtype", "pid", "short",
    "static", "unsigned", "val", "volatile",
];

pub(super) fn foreign(span: Span, message: impl Into<String>) -> Option<Diagnostic> {
    Some(Diagnostic::new(Code::ForeignSyntax, span, message))
}

/// With a fix that replaces the span.
pub(super) fn respell(span: Span, message: impl Into<String>, text: &str) -> Option<Diagnostic> {
    let mut diagnostic = foreign(span, message)?;
    diagnostic.fix(format!("Change to `{}`", text.trim()), span, text);
    Some(diagnostic)
}

/// Takes out `#` lines and an unclosed comment. Gives the names that `#define` would have declared.
pub(super) fn remove_foreign_comments<'a>(
    tokens: &mut Vec<Token<'a>>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<Token<'a>> {
    let mut defined = Vec::new();
    for token in tokens
        .extract_if(.., |token| matches!(token.kind, Kind::HashComment | Kind::UnclosedComment))
    {
        let opening = |length| Span::new(token.span.start, token.span.start + length);
        if token.kind == Kind::UnclosedComment {
            diagnostics.report(Code::Syntax, opening(2), "expected a `*/` to close this comment");
            continue;
        }
        diagnostics.extend(match token.text.split_whitespace().take(3).collect::<Vec<_>>()[..] {
            ["#define", name, value] if is_name(name) => {
                let start = token.span.start
                    + "#define".len()
                    + token.text["#define".len()..].find(name).unwrap_or(0);
                defined.push(Token {
                    kind: Kind::Name,
                    text: name,
                    span: Span::new(start, start + name.len()),
                    ..token
                });
                let value = value.parse::<i64>().map_or("…".into(), |number| number.to_string());
                foreign(opening(7), format!("a constant is declared as `const {name} = {value};`"))
            }
            ["#include", ..] => foreign(opening(8), "there is no `#include`; a model is one file"),
            _ => respell(
                opening(1),
                "a comment begins with `//`; `#` is the value that marks a failure",
                "//",
            ),
        });
    }
    defined
}

pub(super) fn recognise(scene: &Scene) -> Option<Diagnostic> {
    let tests = [
        undecidable,
        synchronisation,
        first_word,
        declaration,
        keyword_as_name,
        operator,
        header,
        misplaced,
        misspelt_keyword,
    ];
    tests.iter().find_map(|test| test(scene))
}

fn undecidable(scene: &Scene) -> Option<Diagnostic> {
    let (message, help) = match (scene.previous(), scene.found()) {
        (".", "parent") => (
            "a thread cannot reach `parent.parent`: leaving that out keeps the question decidable",
            "let the parent copy the value into a local of its own, or use a global",
        ),
        (_, "==" | "!=" | "<" | "<=") if scene.place == Place::Automaton && scene.expects("+=") => {
            (
                "a counter cannot be tested for zero: leaving that out keeps the question decidable",
                "`c -= 2, c += 2` tests that `c` is at least 2",
            )
        }
        _ => return None,
    };
    let mut diagnostic = Diagnostic::new(Code::Undecidable, scene.span(scene.at), message);
    diagnostic.help(help);
    Some(diagnostic)
}

/// A statement that begins with a keyword of another language.
fn first_word(scene: &Scene) -> Option<Diagnostic> {
    let is_own_name = matches!(scene.text(scene.start + 1), "+=" | "-=" | "[" | "->" | "=");
    if scene.place == Place::Automaton || (is_own_name && scene.first() != "mtype") {
        return None;
    }
    let span = scene.span(scene.start);
    let message = match (scene.first(), scene.place) {
        ("elif" | "elsif" | "elseif", _) => {
            return respell(span, "this is written `else if (…)`", "else if");
        }
        ("do", _) => "there is no `do`; write `loop { … }` with a `break`, or `while (…) { … }`",
        ("goto", _) => "there is no `goto`; use a loop, or write the thread as an `automaton`",
        ("assume", Place::Procedure) if scene.at == scene.start + 1 => {
            "a thread waits for a condition with `await c;`"
        }
        ("pass", _) => "the statement that does nothing is `skip;`",
        ("run" | "go", Place::Procedure)
            if scene.at == scene.start + 1 || scene.first() == "run" =>
        {
            "one thread is started with `fork(p);`, and any number of them with `spawn(p);`"
        }
        ("init", Place::TopLevel) if scene.at == scene.start + 1 => {
            "the first thread runs `root() { … }`"
        }
        ("enum" | "typedef", _) => "a type is declared as `type Light = {red, green};`",
        ("mtype", _) if scene.kind(scene.start + 1) != Some(Kind::Name) => {
            "symbols are declared as `type Light = {red, green};`"
        }
        ("struct" | "class", _) => "there are no records; declare a variable for each field",
        ("chan", _) => {
            "threads share only variables; an `automaton` may have a `channel c;` of its own"
        }
        ("import" | "from", Place::TopLevel) => "there are no imports; a model is one file",
        _ => return None,
    };
    foreign(span, message)
}

/// The position of the name that the statement seems to declare, in this language or another.
pub(super) fn declares(scene: &Scene) -> Option<usize> {
    let words = scene.leading_words();
    let [first, .., last] = words else { return None };
    let after = scene.text(scene.start + words.len());
    let is_type = FOREIGN_TYPES.contains(&first.text)
        || (foreign_names::type_name(first.text).is_some() && first.text != "lock")
        || (first.kind == Kind::Name
            && first.text.starts_with(char::is_uppercase)
            && !KEYWORDS.contains(&&*first.text.to_lowercase())
            && matches!(after, "=" | ";" | "["));
    let is_keyword = is_declaration(first) || matches!(first.text, "var" | "enum" | "typedef");
    // In `var t bool`, the name comes first.
    let is_name_first =
        is_keyword && words[1].kind == Kind::Name && !FOREIGN_TYPES.contains(&words[1].text);
    let (name, position) = if is_name_first { (&words[1], 1) } else { (last, words.len() - 1) };
    let is_misspelt = first.kind == Kind::Name && after == ":" && first.text != "elif";
    (name.kind == Kind::Name && (is_type || is_keyword || is_misspelt))
        .then_some(scene.start + position)
}

fn declaration(scene: &Scene) -> Option<Diagnostic> {
    let words = scene.leading_words();
    let after = scene.start + words.len();
    if words.len() < 2 || scene.at >= after || scene.place == Place::Automaton {
        return None;
    }
    let span = scene.span(scene.start).to(scene.span(after - 1));
    if scene.text(after) == "(" && scene.place == Place::TopLevel && !is_declaration(&words[0]) {
        let (name, first) = (scene.text(after - 1), scene.first());
        let result = if FOREIGN_TYPES.contains(&first) {
            format!(" -> {}", type_for(first))
        } else {
            String::new()
        };
        return foreign(
            span,
            format!(
                "a procedure is declared as `{name}(…){result} {{ … }}`, with no `{first}` before it"
            ),
        );
    }
    let position = declares(scene).filter(|&position| position == after - 1)?;
    let (name, written) = (scene.text(position), scene.text(position - 1));
    if KEYWORDS.contains(&written) && written != "bool"
        || (scene.text(after) == ":" && !FOREIGN_TYPES.contains(&written))
    {
        return None;
    }
    let size = if scene.text(after) == "[" { "[…]" } else { "" };
    let rest = format!("{name}{size}: {};", type_for(written));
    foreign(
        span,
        match (scene.first(), scene.place) {
            ("const", _) => {
                format!("a constant is declared as `const {name} = …;`, without a type")
            }
            (keyword @ ("global" | "local" | "var"), _) => {
                format!("the type follows the name: `{keyword} {rest}`")
            }
            (_, place)
                if place == Place::TopLevel || Builtin::named(type_for(written)).is_some() =>
            {
                format!("a variable is declared as `global {rest}` or `local {rest}`")
            }
            _ => format!("a variable is declared as `var {rest}`"),
        },
    )
}

/// A type of this language in place of another's.
fn type_for(written: &str) -> &str {
    match written {
        "bool" | "boolean" => "bool",
        "bit" => "0..1",
        _ if FOREIGN_TYPES.contains(&written) => "0..7",
        own => foreign_names::type_name(own).unwrap_or(own),
    }
}

fn keyword_as_name(scene: &Scene) -> Option<Diagnostic> {
    let follows_name = |text: &str| matches!(text, "=" | "+=" | "-=" | "->");
    let is_declared = matches!(
        scene.previous(),
        "var" | "global" | "local" | "const" | "type" | "automaton" | "->" | "start"
    );
    let next = scene.text(scene.at + 1);
    let is_named = is_declared || follows_name(next) || (next == ":" && !scene.open.is_empty());
    let position = match scene.kind(scene.at) {
        Some(Kind::Keyword)
            if is_named
                && scene.expects("identifier")
                && (scene.at == scene.start || !scene.starts_line(scene.at)) =>
        {
            scene.at
        }
        _ if follows_name(scene.found())
            && [scene.previous(), scene.found()] != ["parent", "->"]
            && scene.at <= scene.start + 1
            && scene.place == Place::Procedure =>
        {
            scene.at.checked_sub(1)?
        }
        _ => return None,
    };
    let message = format!("expected a name, but `{}` is a keyword", scene.text(position));
    let mut diagnostic = Diagnostic::new(Code::Syntax, scene.span(position), message);
    diagnostic.help("choose another name");
    (scene.kind(position) == Some(Kind::Keyword)).then_some(diagnostic)
}

/// The parentheses and braces of `if`, `while`, `for`, `switch`, `spawn` and procedures.
fn header(scene: &Scene) -> Option<Diagnostic> {
    let (first, span) = (scene.first(), scene.span(scene.at));
    let is_c_for = first == "for" && !scene.open.is_empty() && scene.expects("in");
    let is_parameter =
        scene.is_header() && scene.place == Place::TopLevel && !scene.open.is_empty();
    match (scene.previous(), scene.found()) {
        ("if", ":") if scene.text(scene.at + 1) == ":" => None,
        (keyword @ ("if" | "while" | "switch"), _) => {
            foreign(span, format!("expected `(`: this is written `{keyword} (…) {{ … }}`"))
        }
        ("(", ";") if first == "for" && scene.text(scene.at + 1) == ";" => {
            foreign(scene.span(scene.start), "a loop without an end is written `loop { … }`")
        }
        ("spawn", _) => foreign(span, "expected `(`: this is written `spawn(p)`"),
        (previous, found)
            if previous == "for" || is_c_for || (first == "for" && found == "var") =>
        {
            foreign(
                scene.span(scene.start),
                "a counted loop is written `for (k in 0..3) { … }`, with both bounds included",
            )
        }
        ("", ":") if scene.place == Place::Procedure => {
            foreign(span, "a body is written in braces, `{ … }`, with no `:` before it")
        }
        (")", ":") if scene.place == Place::TopLevel && scene.open.is_empty() => foreign(
            span,
            "a procedure is written `name(…) { … }`, or `name(…) -> bool { … }` with a result",
        ),
        (written, name) if is_parameter && scene.expects(":") && is_name(name) => foreign(
            scene.span(scene.at - 1).to(span),
            format!("a parameter is written `{name}: {}`", type_for(written)),
        ),
        ("(" | ",", "bool") if is_parameter && !scene.expects("proc") => {
            foreign(span, "a parameter is written `name: bool`")
        }
        (_, ",") if scene.at == scene.start + 2 && matches!(first, "global" | "local" | "var") => {
            foreign(
                span,
                format!(
                    "expected `:` and a type; each variable has a declaration of its own, as in `{first} x: bool;`"
                ),
            )
        }
        (previous, "[")
            if previous != "="
                && matches!(first, "global" | "local" | "var")
                && scene.text(scene.start + 2) == ":"
                && !scene.expects("&&") =>
        {
            let name = scene.text(scene.start + 1);
            foreign(
                span,
                format!(
                    "an array is declared as `{first} {name}[2]: bool;`, and a range as `0..3`"
                ),
            )
        }
        ("=", "{" | "[") if matches!(first, "global" | "local" | "var") => {
            foreign(span, "expected an expression; all the cells of an array start at one value")
        }
        _ => None,
    }
}

/// Something that is fine elsewhere.
fn misplaced(scene: &Scene) -> Option<Diagnostic> {
    let found = scene.found();
    let message = match (found, scene.place) {
        ("=" | "+=" | "-=" | ";", Place::TopLevel)
            if scene.is_header() && scene.open.is_empty() =>
        {
            "expected a declaration or a procedure; a statement belongs inside a procedure".into()
        }
        _ if scene.at > scene.start => return None,
        (
            "global" | "local" | "const" | "type" | "automaton",
            Place::Procedure | Place::Automaton,
        ) => {
            let wanted = if scene.place == Place::Procedure { "a statement" } else { "a rule" };
            format!("`{found}` belongs at the top level of the file; here, expected {wanted}")
        }
        ("var", Place::TopLevel) => {
            "`var` belongs in a procedure; here, expected `global` or `local`".into()
        }
        ("case" | "default", Place::Procedure) => {
            format!("expected a statement; `{found}` belongs directly in a `switch (…) {{ … }}`")
        }
        ("else", Place::Procedure) if scene.text(scene.at - 1) != ")" => {
            "expected a statement; this `else` follows no `if`".into()
        }
        _ => return None,
    };
    Some(Diagnostic::new(Code::Syntax, scene.span(scene.at), message))
}

fn misspelt_keyword(scene: &Scene) -> Option<Diagnostic> {
    let (written, span) = (scene.first(), scene.span(scene.start));
    let is_alone = scene.at == scene.start + 1 || scene.kind(scene.at) == Some(Kind::Open);
    if scene.kind(scene.start) != Some(Kind::Name) || !is_alone || !(4..16).contains(&written.len())
    {
        return None;
    }
    let is_near = |keyword: &&&str| {
        keyword.len() > 3 && strsim::osa_distance(&written.to_lowercase(), keyword) <= 1
    };
    let known =
        if scene.place == Place::Automaton { &["start", "counter", "channel"] } else { KEYWORDS };
    let keyword = known.iter().find(is_near).filter(|&&keyword| keyword != written)?;
    let mut diagnostic =
        Diagnostic::new(Code::Syntax, span, format!("expected `{keyword}`, but found `{written}`"));
    diagnostic.fix(format!("Change to `{keyword}`"), span, keyword);
    Some(diagnostic)
}
