//! `textDocument/semanticTokens/full`.

use dynpar_ide::editing::{self, Class};
use dynpar_lang::{Role, SymbolKind as Kind};
use tower_lsp_server::jsonrpc::Result;
use tower_lsp_server::ls_types::*;

use crate::lsp::context::Context;

#[rustfmt::skip]
const TYPES: &[&str] = &[
    "keyword", "number", "comment", "type", "enumMember", "variable", "property", "parameter",
    "function", "class",
];

const MODIFIERS: [&str; 4] = ["declaration", "modification", "readonly", "static"];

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
        Class::Keyword => "keyword",
        Class::Number => "number",
        Class::Comment => "comment",
        Class::Name(Kind::Type, _) => "type",
        Class::Name(Kind::Symbol | Kind::State | Kind::StackSymbol | Kind::Message, _) => {
            "enumMember"
        }
        Class::Name(Kind::Constant | Kind::Global | Kind::Variable | Kind::LoopVariable, _) => {
            "variable"
        }
        Class::Name(Kind::Local | Kind::Counter | Kind::Channel, _) => "property",
        Class::Name(Kind::Parameter, _) => "parameter",
        Class::Name(Kind::Procedure, _) => "function",
        Class::Name(Kind::Automaton, _) => "class",
    }
}

fn modifiers(class: Class) -> u32 {
    let Class::Name(kind, role) = class else { return 0 };
    let holds: [bool; MODIFIERS.len()] = [
        role == Role::Definition,
        role == Role::Write && type_name(class) != "enumMember",
        matches!(kind, Kind::Constant | Kind::LoopVariable),
        kind == Kind::Global,
    ];
    holds.into_iter().enumerate().map(|(bit, holds)| u32::from(holds) << bit).sum()
}
