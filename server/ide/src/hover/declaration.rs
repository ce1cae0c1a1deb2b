//! A name's declaration, with its constants and type names resolved.

use dynpar_engine::model::{Signature, Type};
use dynpar_lang::{Symbol, SymbolKind};

use super::{Block, text};
use crate::Snapshot;
use crate::story::abridged;

pub(super) fn of(snapshot: &Snapshot, symbol: &Symbol) -> Vec<Block> {
    let name = &symbol.name;
    let part = |before: &str, part: Option<String>| part.map(|it| format!("{before}{it}"));
    let value = part(" = ", symbol.value.as_ref().map(ToString::to_string)).unwrap_or_default();
    let cells = symbol.length.map(|length| format!("[{length}]")).unwrap_or_default();
    let ty = |before| part(before, symbol.ty.as_ref().map(spelled)).unwrap_or_default();
    let source = match (symbol.kind, &symbol.ty) {
        (SymbolKind::Constant, _) => format!("const {name}{value}"),
        (SymbolKind::Type, _) => format!("type {name}{}", ty(" = ")),
        (SymbolKind::Global, _) => format!("global {name}{cells}{}{value}", ty(": ")),
        (SymbolKind::Local, _) => format!("local {name}{cells}{}{value}", ty(": ")),
        (SymbolKind::Variable, _) => format!("var {name}{cells}{}", ty(": ")),
        (SymbolKind::Parameter | SymbolKind::LoopVariable, _) => format!("{name}{}", ty(": ")),
        (SymbolKind::Automaton, _) => format!("automaton {name}"),
        (SymbolKind::Procedure, Some(Type::Procedure(signature))) => {
            let privates = snapshot.analysis().source_map.privates(name);
            let names = privates.iter().map(|private| format!("{}: ", private.name));
            header(name, signature, names)
        }
        _ => {
            let owner = symbol.container.as_ref().map(|it| format!(" of `{it}`"));
            let kind = symbol.kind.described();
            return vec![text(format!("`{name}` is {kind}{}.", owner.unwrap_or_default()))];
        }
    };
    vec![Block::Source(source)]
}

fn spelled(ty: &Type) -> String {
    match ty {
        Type::Value(domain) => abridged(&domain.to_string()),
        Type::Procedure(signature) => header("proc", signature, std::iter::empty()),
    }
}

/// The labels go before the first parameters.
fn header(name: &str, signature: &Signature, mut labels: impl Iterator<Item = String>) -> String {
    let parameters = signature.parameters.iter();
    let parameters = parameters.map(|ty| labels.next().unwrap_or_default() + &spelled(ty));
    let result = signature.result.as_ref().map(|it| format!(" -> {}", abridged(&it.to_string())));
    format!("{name}({}){}", parameters.collect::<Vec<_>>().join(", "), result.unwrap_or_default())
}
