//! Signature help, for calls, built-in procedures, spawns and the labels of rules.

use std::ops::Range;

use dynpar_lang::{Builtin, BuiltinKind, Index, Symbol, SymbolKind, Token, normalize};

use super::words::{Words, closes, open_brackets, opens, quote};
use crate::Snapshot;

/// The accesses of a rule, and what each does.
pub(super) const LABELS: [(&str, &str); 4] = [
    (
        "r",
        "Reads a global or a local of this thread. The rule can fire only while it holds the value.",
    ),
    ("w", "Writes a global or a local of this thread."),
    ("i", "Reads a local of the parent. The rule can fire only while it holds the value."),
    ("o", "Writes a local of the parent."),
];

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SignatureHelp {
    pub label: String,
    /// Bytes of the label.
    pub parameters: Vec<Range<usize>>,
    /// The argument that the cursor is in. There may be no parameter for it.
    pub active: usize,
    pub documentation: Option<String>,
}

pub fn signature_help(snapshot: &Snapshot, offset: usize) -> Option<SignatureHelp> {
    let (text, index) = (snapshot.text().to_string(), snapshot.analysis().index());
    let words = Words::new(&text);
    if words.is_in_comment(offset) {
        return None;
    }
    let before = &words.tokens[..words.count_before(offset)];
    let is_in_automaton =
        index.item_at(offset).is_some_and(|id| index.symbols[id].kind == SymbolKind::Automaton);
    open_brackets(before).into_iter().find_map(|bracket| {
        let [.., name, Token { text: "(", .. }] = &before[..=bracket.at] else { return None };
        let is_spawned =
            matches!(before[..bracket.at], [.., Token { text: "spawn" | "fork", .. }, _, _]);
        let help = match LABELS.iter().find(|(label, _)| *label == name.text) {
            Some((label, meaning)) if is_in_automaton && !is_spawned => assemble(
                label,
                &["variable".into(), "value".into()],
                "",
                Some((*meaning).to_owned()),
            ),
            _ => match named(index, name) {
                Some(own) => of_callee(&words, Some(own).filter(|it| it.definition != name.span)?)?,
                None => of_builtin(Builtin::named(name.text)?)?,
            },
        };
        Some(SignatureHelp { active: bracket.commas, ..help })
    })
}

/// The variable, constant or routine that a token names, even in a statement that does not parse.
pub(super) fn named<'a>(index: &'a Index, token: &Token) -> Option<&'a Symbol> {
    let name = normalize(token.text);
    let mut visible = index.visible_at(token.span.start).map(|(_, symbol)| symbol);
    visible.find(|symbol| {
        symbol.name == name && (symbol.container.is_none() || symbol.scope.is_some())
    })
}

fn of_builtin(builtin: Builtin) -> Option<SignatureHelp> {
    let parameters: Vec<String> = builtin.parameters().iter().map(|&it| it.to_owned()).collect();
    let result = builtin.result().map(|ty| format!("-> {ty}")).unwrap_or_default();
    (builtin.kind() == BuiltinKind::Procedure)
        .then(|| assemble(builtin.name(), &parameters, &result, Some(builtin.meaning().to_owned())))
}

/// A procedure's header, or the type of a parameter that holds one, as it is written.
fn of_callee(words: &Words, callee: &Symbol) -> Option<SignatureHelp> {
    let list = match (callee.kind, words.declaration(callee)) {
        (SymbolKind::Procedure, [_, list @ ..]) => list,
        (SymbolKind::Parameter, [_, Token { text: "proc", .. }, _, list @ ..]) => list,
        _ => return None,
    };
    let (mut parameters, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, token) in list.iter().enumerate() {
        depth += i64::from(opens(token)) - i64::from(closes(token));
        if depth < 0 || (depth == 0 && token.text == ",") {
            parameters.extend((start < at).then(|| quote(&list[start..at])));
            start = at + 1;
        }
        if depth < 0 {
            break;
        }
    }
    Some(assemble(&callee.name, &parameters, &quote(&list[start..]), words.documentation(callee)))
}

fn assemble(
    name: &str,
    parameters: &[String],
    result: &str,
    documentation: Option<String>,
) -> SignatureHelp {
    let label = format!("{name}({}) {result}", parameters.join(", ")).trim_end().to_owned();
    let mut next = name.len() + "(".len();
    let parameters = parameters.iter().map(|parameter| {
        let bytes = next..next + parameter.len();
        next = bytes.end + ", ".len();
        bytes
    });
    SignatureHelp { label, parameters: parameters.collect(), active: 0, documentation }
}
