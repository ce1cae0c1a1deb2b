//! The keywords that fit a slot, each with the snippet that it grows into.

use super::slot::{Before, Slot};

/// A word, and its snippet in the syntax of LSP. An empty snippet is the word alone.
pub(super) type Keyword = (&'static str, &'static str);

const ITEMS: &[Keyword] = &[
    ("global", "global ${1:name}: ${2:bool};"),
    ("local", "local ${1:name}: ${2:bool};"),
    ("const", "const ${1:N} = ${2:1};"),
    ("type", "type ${1:Name} = {$2};"),
    ("invariant", "invariant $1;"),
    ("automaton", "automaton ${1:name} {\n\t${2:idle} -> ${3:done} : $0;\n}"),
];

const STATEMENTS: &[Keyword] = &[
    ("assert", "assert $1;"),
    ("atomic", "atomic {\n\t$0\n}"),
    ("await", "await $1;"),
    ("choose", "choose {\n\t$1\n} or {\n\t$0\n}"),
    ("for", "for (${1:k} in ${2:0..1}) {\n\t$0\n}"),
    ("idle", "idle {\n\t$0\n}"),
    ("if", "if ($1) {\n\t$0\n}"),
    ("loop", "loop {\n\t$0\n}"),
    ("parallel", "parallel {\n\t$1\n} and {\n\t$0\n}"),
    ("parallel for", "parallel for (${1:me} in ${2:0..1}) {\n\t$0\n}"),
    ("parent", ""),
    ("return", ""),
    ("skip", "skip;"),
    ("spawn", "spawn($1);"),
    ("switch", "switch ($1) {\n\tcase $2:\n\t\t$0\n}"),
    ("var", "var ${1:name} = $2;"),
    ("while", "while ($1) {\n\t$0\n}"),
    ("write", "write(#);"),
];

/// Each is offered only inside one of its constructs.
const INSIDE: &[(&[&str], Keyword)] = &[
    (&["while", "loop", "for", "switch"], ("break", "break;")),
    (&["while", "loop", "for"], ("continue", "continue;")),
    (&["switch"], ("case", "case $1:")),
    (&["switch"], ("default", "default:")),
];

/// Each is offered only after the construct that it goes on with.
const SEQUELS: &[(&str, Keyword)] =
    &[("if", ("else", "")), ("choose", ("or", "")), ("parallel", ("and", ""))];

const MEMBERS: &[Keyword] =
    &[("start", "start $1;"), ("counter", "counter ${1:name};"), ("channel", "channel ${1:name};")];

const ACTIONS: &[Keyword] = &[
    ("r", "r($1, $2)"),
    ("w", "w($1, $2)"),
    ("i", "i($1, $2)"),
    ("o", "o($1, $2)"),
    ("spawn", "spawn($1)"),
    ("fork", "fork($1)"),
    ("tau", ""),
];

const ROOT: Keyword = ("root", "root() {\n\t$0\n}");

pub(super) fn keywords(slot: Slot, before: &Before, has_root: bool) -> Vec<Keyword> {
    let fixed: &[Keyword] = match slot {
        Slot::Item => return ITEMS.iter().copied().chain((!has_root).then_some(ROOT)).collect(),
        Slot::Statement { after_another } => return statements(before, after_another),
        Slot::In => &[("in", "")],
        Slot::Type { may_be_procedure: true } => &[("bool", ""), ("proc", "proc($1)")],
        Slot::Type { may_be_procedure: false } => &[("bool", "")],
        Slot::SharedType => &[("bool", "")],
        Slot::Reference => &[("parent", "")],
        Slot::Constant | Slot::Invariant => &[("true", ""), ("false", "")],
        Slot::Expression => &[("true", ""), ("false", ""), ("parent", "")],
        Slot::Member => MEMBERS,
        Slot::Action => ACTIONS,
        _ => &[],
    };
    fixed.to_vec()
}

fn statements(before: &Before, after_another: bool) -> Vec<Keyword> {
    let inside =
        INSIDE.iter().filter(|(around, _)| before.headers().any(|t| around.contains(&t.text)));
    let sequels = SEQUELS
        .iter()
        .filter(|(first, _)| after_another && before.tokens.iter().any(|t| t.text == *first));
    let fitting = inside.map(|(_, word)| word).chain(sequels.map(|(_, word)| word));
    STATEMENTS.iter().chain(fitting).copied().collect()
}
