//! The type of the value that the cursor is about to give.

use dynpar_engine::model::{Domain, Type};
use dynpar_lang::{Index, Symbol, Token};

use super::slot::Before;
use crate::editing::signature::named;
use crate::editing::words::open_brackets;

pub(super) fn expected<'a>(index: &'a Index, before: &Before) -> Option<&'a Domain> {
    let tokens = before.tokens;
    let ty = match tokens.split_last()? {
        (Token { text: "=" | "==" | "!=", .. }, left) => place_type(index, left)?,
        (Token { text: "case", .. }, _) => switched_type(index, before)?,
        (Token { text: "(" | ",", .. }, left) => match open_brackets(tokens).first() {
            None => switched_type(index, before)?,
            Some(bracket) => {
                match named(index, tokens[..bracket.at].last()?).and_then(|s| s.ty.as_ref()) {
                    Some(Type::Procedure(signature)) => signature.parameters.get(bracket.commas)?,
                    // The value of `r(x, v)` and its like.
                    _ => place_type(index, left)?,
                }
            }
        },
        _ => return None,
    };
    match ty {
        Type::Value(domain) => Some(domain),
        Type::Procedure(_) => None,
    }
}

/// Of the variable, cell or named type that the tokens end with.
fn place_type<'a>(index: &'a Index, tokens: &[Token]) -> Option<&'a Type> {
    let name = match tokens.split_last()? {
        (Token { text: "]", .. }, inside) => inside[..open_brackets(inside).first()?.at].last()?,
        (last, _) => last,
    };
    let has_values =
        |symbol: &&Symbol| !matches!(symbol.special_type.as_deref(), Some("mutex" | "condition"));
    named(index, name).filter(has_values)?.ty.as_ref()
}

/// Of the value of the innermost `switch`.
fn switched_type<'a>(index: &'a Index, before: &Before) -> Option<&'a Type> {
    let headers: Vec<Token> = before.headers().copied().collect();
    let header = &headers[headers.iter().rposition(|token| token.text == "switch")?..];
    place_type(index, &header[..header.iter().position(|token| token.text == ")")?])
}
