//! The constants of a model that the setting `dynpar.constants` overrides.

use dynpar_lang::SymbolKind;
use serde::Serialize;
use tower_lsp_server::ls_types::Range;

use super::context::Context;

#[derive(Serialize)]
pub(super) struct Constant {
    pub(super) name: String,
    pub(super) value: String,
    /// Of its declaration.
    pub(super) range: Range,
    /// To stand beside the declaration.
    pub(super) label: String,
}

pub(super) fn overridden(cx: &Context) -> Vec<Constant> {
    let analysis = cx.snapshot.analysis();
    let declared = cx.settings.constants.iter().filter(|(name, _)| analysis.has_constant(name));
    let constants = declared.filter_map(|(name, value)| {
        let mut symbols = analysis.index().symbols.iter();
        let symbol = symbols.find(|it| it.kind == SymbolKind::Constant && it.name == *name)?;
        Some(Constant {
            name: name.to_string(),
            value: value.to_string(),
            range: cx.range(symbol.item?),
            label: format!("overridden: {name} = {value}"),
        })
    });
    constants.collect()
}
