//! The ways in which a `spawn` may start a process, as far as its text tells.

use dynpar_model::{Expr, Origin, Routine, Start, Type, Value};

/// The most lists of arguments that are listed for one spawn.
const MAX_STARTS: usize = 4096;

/// The starts of a routine, and whether the list is whole. A parameter whose value `fixed` does not
/// give may have any value of its type.
pub(crate) fn starts(
    routine: &Routine,
    origin: &Option<Origin>,
    fixed: impl Fn(usize) -> Option<Value>,
) -> (Vec<Start>, bool) {
    let (mut lists, mut is_whole) = (vec![Vec::new()], true);
    for (at, parameter) in routine.signature.parameters.iter().enumerate() {
        let values: Vec<Value> = match (fixed(at), parameter) {
            (Some(value), _) => vec![value],
            (None, Type::Value(domain)) => domain.values().take(MAX_STARTS + 1).collect(),
            (None, Type::Procedure(_)) => Vec::new(),
        };
        is_whole &= lists.len() * values.len() <= MAX_STARTS;
        let longer = lists.iter().flat_map(|list: &Vec<Value>| {
            values.iter().map(move |value| list.iter().chain([value]).cloned().collect())
        });
        lists = longer.take(MAX_STARTS).collect();
    }
    let start = |arguments| Start { arguments, origin: origin.clone() };
    (lists.into_iter().map(start).collect(), is_whole)
}

pub(crate) fn constant(expr: &Expr) -> Option<Value> {
    if let Expr::Constant(value) = expr { Some(value.clone()) } else { None }
}
