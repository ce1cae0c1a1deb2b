//! Tells whether a model falls under one of the paper's three special cases. It only names the
//! case, and the searches decide what to make of it.

use dynpar_model::{Answer, Budget, Scope};

use crate::plan::{Method, Plan};
use crate::thread_modular::{Precision, ThreadModularFacts};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SpecialCase {
    /// Every process is detached, so the tree flattens to one leader and one crowd.
    NoLocals,
    /// No globals, no thread writes its own locals, and initial values are neither read nor
    /// written. The order of a recipe's letters does not matter.
    GeneralizedFutures,
    /// Besides, no thread reads its parent, so a summary is a set of outputs.
    SimpleFutures,
}

impl Plan {
    /// The narrowest case that the model falls under. A variable that nobody reads, or that never
    /// changes, does not count.
    pub fn special_case(&self, budget: &Budget) -> Answer<Option<SpecialCase>> {
        let has = |scope| self.follows(scope);
        if self.method != Method::Auto
            || self.spawned.is_empty()
            || has(Scope::Local) && has(Scope::Global)
        {
            return Ok(None);
        }
        if !has(Scope::Local) {
            return Ok(Some(SpecialCase::NoLocals));
        }
        Ok(ThreadModularFacts::take(self, Precision::ByVariable, budget)?
            .and_then(|facts| facts.futures()))
    }
}

impl ThreadModularFacts {
    /// Which kind of futures a model without globals has.
    pub fn futures(&self) -> Option<SpecialCase> {
        let kind = if self.reads_parent {
            SpecialCase::GeneralizedFutures
        } else {
            SpecialCase::SimpleFutures
        };
        (!self.uses_initial && !self.writes_own).then_some(kind)
    }
}
