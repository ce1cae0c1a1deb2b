//! Classes of threads. The paper needs one thing of a class: to find runs in its product with a
//! finite automaton, which here is an [`Environment`]. Verdicts, recipes and witnesses all come from that
//! one search, so a class must not know which of them it serves.

mod higher;
mod product;
mod pushdown;
mod stores;

pub(crate) use product::{
    EnvState, Environment, Loop, MAX_RUN_STEPS, Next, Product, RunStep, Transition,
};
pub use stores::{Coverability, Outcome};

use dynpar_model::{Answer, Budget, Start};

use crate::control::{Entry, Machine};
use crate::plan::ClassName;

pub(crate) trait Class {
    /// Reports runs from `entry` to the environment, until it is satisfied or no run ends in anything
    /// that it wants.
    fn search(&self, product: &mut Product, entry: Entry) -> Answer<()>;
}

/// Searches a thread against an environment, by the method of the thread's class.
pub(crate) fn search<'a>(
    machine: &mut Machine<'a>,
    start: &Start,
    env: &mut dyn Environment,
    budget: &Budget<'a>,
) -> Answer<()> {
    let class: &dyn Class = match machine.process().class {
        ClassName::Finite | ClassName::Pushdown => &pushdown::Pushdown,
        ClassName::Stores => &stores::Stores,
        ClassName::HigherOrder => &higher::HigherOrder,
    };
    let entry = machine.start(start)?;
    class.search(&mut Product { machine, env, budget: budget.clone() }, entry)
}
