//! Classes of threads. The paper needs one thing of a class: to find runs in its product with a
//! finite automaton, which here is a [`Side`]. Verdicts, recipes and witnesses all come from that
//! one search, so a class must not know which of them it serves.

mod higher;
mod product;
mod pushdown;
mod stores;

pub(crate) use product::{MAX_STRIDES, Next, Product, Side, SideState, Stride, Transition};

use dynpar_model::{Answer, Budget, Start};

use crate::control::{Entry, Machine};
use crate::plan::ClassName;

pub(crate) trait Class {
    /// Reports runs from `entry` to the side, until it is satisfied or no run ends in anything
    /// that it wants.
    fn search(&self, product: &mut Product, entry: Entry) -> Answer<()>;
}

/// Searches a thread against a side, by the method of the thread's class.
pub(crate) fn search<'a>(
    machine: &mut Machine<'a>,
    start: &Start,
    side: &mut dyn Side,
    budget: &Budget<'a>,
) -> Answer<()> {
    let class: &dyn Class = match machine.process().class {
        ClassName::Finite | ClassName::Pushdown => &pushdown::Pushdown,
        ClassName::Stores => &stores::Stores,
        ClassName::HigherOrder => &higher::HigherOrder,
    };
    let entry = machine.start(start)?;
    class.search(&mut Product { machine, side, budget: budget.clone() }, entry)
}
