//! `textDocument/semanticTokens/full`.

use dynpar_ide::editing::{self, Class};
use dynpar_lang::{BuiltinKind, Role, SymbolKind as Kind};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use crate::lsp::context::Context;

#[rustfmt::skip]
const TYPES: &[&str] = &[
    "keyword", "number", "comment", "type", "enumMember", "variable", "property", "parameter",
    "function", "class", "string",
];

const MODIFIERS: [&str; 5] =
    ["declaration", "modification", "readonly", "static", "defaultLibrary"];

pub(crate) fn options() -> SemanticTokensOptions {
    let legend = SemanticTokensLegend {
        token_types: TYPES.iter().map(|&name| name.into()).collect(),
        token_modifiers: MODIFIERS.map(SemanticTokenModifier::new).into(),
    };
    SemanticTokensOptions {
        legend,
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..Default::default()
    }
}

pub(crate) fn semantic_tokens_full(
    cx: &Context,
    _: SemanticTokensParams,
) -> Result<Option<SemanticTokensResult>> {
    let mut previous = Position::default();
    let tokens = editing::classify(&cx.snapshot).into_iter().map(|(span, class)| {
        let Range { start, end } = cx.range(span);
        let before = std::mem::replace(&mut previous, start);
        SemanticToken {
            delta_line: start.line - before.line,
            delta_start: start.character
                - if start.line == before.line { before.character } else { 0 },
            length: end.character - start.character,
            token_type: TYPES.iter().position(|&name| name == type_name(class)).unwrap_or(0) as u32,
            token_modifiers_bitset: modifiers(class),
        }
    });
    Ok(Some(SemanticTokens { result_id: None, data: tokens.collect() }.into()))
}

fn type_name(class: Class) -> &'static str {
    match class {
        Class::Keyword | Class::Name(Kind::Invariant, _) => "keyword",
        Class::Text => "string",
        Class::Number => "number",
        Class::Comment => "comment",
        Class::Name(Kind::Type, _) | Class::Builtin(BuiltinKind::Type) => "type",
        Class::Name(Kind::Symbol | Kind::State | Kind::StackSymbol | Kind::Message, _)
        | Class::Builtin(BuiltinKind::Value) => "enumMember",
        Class::Name(Kind::Constant | Kind::Global | Kind::Variable | Kind::LoopVariable, _) => {
            "variable"
        }
        Class::Name(Kind::Local | Kind::Counter | Kind::Channel, _) => "property",
        Class::Name(Kind::Parameter, _) => "parameter",
        Class::Name(Kind::Procedure, _) | Class::Builtin(BuiltinKind::Procedure) => "function",
        Class::Name(Kind::Automaton, _) => "class",
    }
}

fn modifiers(class: Class) -> u32 {
    let (kind, role) =
        if let Class::Name(kind, role) = class { (Some(kind), Some(role)) } else { (None, None) };
    let holds: [bool; MODIFIERS.len()] = [
        role == Some(Role::Definition),
        role == Some(Role::Write) && type_name(class) != "enumMember",
        matches!(kind, Some(Kind::Constant | Kind::LoopVariable)),
        kind == Some(Kind::Global),
        matches!(class, Class::Builtin(_)),
    ];
    holds.into_iter().enumerate().map(|(bit, holds)| u32::from(holds) << bit).sum()
}
