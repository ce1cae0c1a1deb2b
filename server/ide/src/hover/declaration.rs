//! A name's declaration, with its constants and type names resolved.

use dynpar_engine::model::{Signature, Type};
use dynpar_lang::{Symbol, SymbolKind};

use super::{Block, text};
use crate::Snapshot;
use crate::story::abridged;

pub(super) fn of(snapshot: &Snapshot, symbol: &Symbol) -> Vec<Block> {
    let name = &symbol.name;
    let part = |before: &str, part: Option<String>| part.map(|it| format!("{before}{it}"));
    // A mutex and a condition have no value, and a `thread` can start with only one.
    let value = symbol
        .value
        .as_ref()
        .filter(|_| symbol.special_type.as_deref().is_none_or(|ty| ty == "nat"));
    let value = part(" = ", value.map(ToString::to_string)).unwrap_or_default();
    let cells = symbol.length.map(|length| format!("[{length}]")).unwrap_or_default();
    let ty = |before| part(before, type_of(symbol)).unwrap_or_default();
    let source = match (symbol.kind, &symbol.ty) {
        (SymbolKind::Constant, _) => format!("const {name}{value}"),
        (SymbolKind::Type, _) => format!("type {name}{}", ty(" = ")),
        (SymbolKind::Global, _) => format!("global {name}{cells}{}{value}", ty(": ")),
        (SymbolKind::Local, _) => format!("local {name}{cells}{}{value}", ty(": ")),
        (SymbolKind::Variable, _) => format!("var {name}{cells}{}", ty(": ")),
        (SymbolKind::Parameter | SymbolKind::LoopVariable, _) => format!("{name}{}", ty(": ")),
        (SymbolKind::Automaton, _) => format!("automaton {name}"),
        (SymbolKind::Procedure, Some(Type::Procedure(signature))) => {
            let symbols = snapshot.analysis().index().symbols.iter();
            let own = symbols.filter(|it| {
                it.kind == SymbolKind::Parameter && it.container.as_ref() == Some(name)
            });
            let parameters = own.take(signature.parameters.len());
            header(
                name,
                signature,
                parameters.map(|it| format!("{}: {}", it.name, type_of(it).unwrap_or_default())),
            )
        }
        _ => {
            let owner = symbol.container.as_ref().map(|it| format!(" of `{it}`"));
            let kind = symbol.kind.described();
            return vec![text(format!("`{name}` is {kind}{}.", owner.unwrap_or_default()))];
        }
    };
    vec![Block::Source(source)]
}

fn type_of(symbol: &Symbol) -> Option<String> {
    symbol.special_type.clone().or_else(|| symbol.ty.as_ref().map(spelled))
}

fn spelled(ty: &Type) -> String {
    match ty {
        Type::Value(domain) => abridged(&domain.to_string()),
        Type::Procedure(signature) => {
            header("proc", signature, signature.parameters.iter().map(spelled))
        }
    }
}

fn header(name: &str, signature: &Signature, parameters: impl Iterator<Item = String>) -> String {
    let result = signature.result.as_ref().map(|it| format!(" -> {}", abridged(&it.to_string())));
    format!("{name}({}){}", parameters.collect::<Vec<_>>().join(", "), result.unwrap_or_default())
}
