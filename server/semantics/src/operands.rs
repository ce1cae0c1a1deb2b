//! The cells and the children that an action names, given the slots of its call.

use dynpar_model::{Cell, Expr, Fault, Name, Origin, Place, Start};

use crate::control::Frame;
use crate::outcome::Kind;

impl Frame {
    pub(crate) fn cell(&self, place: &Place) -> Result<Cell, Fault> {
        let index = place.index.as_ref().map(|index| index.evaluate(&self.values())).transpose()?;
        Ok(Cell { variable: place.variable.clone(), index })
    }

    pub(crate) fn kind(
        &self,
        process: &Name,
        arguments: &[Expr],
        origin: &Option<Origin>,
    ) -> Result<Kind, Fault> {
        let arguments = arguments.iter().map(|argument| argument.evaluate(&self.values()));
        let start =
            Start { arguments: arguments.collect::<Result<_, _>>()?, origin: origin.clone() };
        Ok(Kind { process: process.clone(), start })
    }
}
