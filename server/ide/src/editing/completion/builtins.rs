//! The built-in names that fit a slot, and the variables that a built-in procedure wants.

use dynpar_lang::{Builtin, BuiltinKind, Token};

use super::slot::{Before, Slot};
use crate::editing::words::open_brackets;

pub(super) fn fits(builtin: Builtin, slot: Slot) -> bool {
    match (builtin.kind(), slot) {
        (BuiltinKind::Type, Slot::SharedType)
        | (BuiltinKind::Value, Slot::Expression)
        | (BuiltinKind::Procedure, Slot::Statement { .. }) => true,
        (BuiltinKind::Value, Slot::Invariant) => builtin == Builtin::Nobody,
        (BuiltinKind::Procedure, Slot::Expression) => builtin.result().is_some(),
        _ => false,
    }
}

/// A call with a placeholder for each argument, which ends the statement if it is one.
pub(super) fn snippet(builtin: Builtin, slot: Slot) -> Option<String> {
    let names =
        builtin.parameters().iter().map(|it| it.split_once(':').map_or(*it, |(name, _)| name));
    let arguments: Vec<String> =
        (1..).zip(names).map(|(at, name)| format!("${{{at}:{name}}}")).collect();
    let end = if matches!(slot, Slot::Statement { .. }) { ";" } else { "" };
    (builtin.kind() == BuiltinKind::Procedure)
        .then(|| format!("{}({}){end}", builtin.name(), arguments.join(", ")))
}

/// The type of the argument at the cursor, if a built-in procedure names one: `mutex` in `lock(`.
pub(super) fn wanted_type(before: &Before) -> Option<&'static str> {
    let bracket = *open_brackets(before.tokens).first()?;
    let [.., callee, Token { text: "(", .. }] = &before.tokens[..=bracket.at] else { return None };
    let parameter = Builtin::named(callee.text)?.parameters().get(bracket.commas)?;
    parameter.split_once(": ").map(|(_, ty)| ty)
}
