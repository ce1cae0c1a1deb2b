//! The advice for `x++` where `x` turns out to be a `nat`, which only the declarations tell.

use dynpar_model::VariableKind;

use crate::declarations::{Declarations, Meaning, Shared};
use crate::parts::Part;
use crate::syntax::ast::Increment;
use crate::types::Type;
use crate::{Code, Diagnostic};

impl Part {
    /// The parser's advice for `x++` is `x += 1`, which a `nat` would refuse in turn.
    pub(crate) fn reword_increments(
        &self,
        declarations: &Declarations,
        diagnostics: &mut [Diagnostic],
    ) {
        for Increment { variable, place, sign, adds } in &self.piece.increments {
            let mut privates = self.lowered.iter().flat_map(|lowered| &lowered.notes.privates);
            let private =
                privates.find(|it| it.ident.name == *variable && it.scope.touches(place.start));
            let ty = match (private.and_then(|it| it.ty.as_ref()), declarations.get(variable)) {
                (Some(Type::Reference(ty)), _)
                | (_, Some(Meaning::Variable(_, Some(Shared { ty, .. })))) => ty,
                _ => continue,
            };
            let span = sign.shifted(self.offset);
            let is_meant =
                |found: &&mut Diagnostic| found.span == span && ty.kind == VariableKind::Nat;
            let Some(diagnostic) = diagnostics.iter_mut().find(is_meant) else { continue };
            let (written, meant) = if *adds { ("++", "fetch_add") } else { ("--", "fetch_sub") };
            let call = format!("{meant}({}, 1)", &self.piece.text[place.range()]);
            let shown = call.split_whitespace().collect::<Vec<_>>().join(" ");
            *diagnostic = Diagnostic::new(
                Code::ForeignSyntax,
                span,
                format!("there is no `{written}`; for a `nat`, write `{shown};`"),
            );
            diagnostic.fix(
                format!("Change to `{meant}`"),
                place.shifted(self.offset).to(span),
                &call,
            );
        }
    }
}
