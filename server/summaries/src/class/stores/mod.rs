//! Threads with counters and lossy channels. More in a store never disables a rule, so they are
//! well-structured transition systems, and reaching a goal is a question of coverability. It must
//! not know what the goals stand for.
//!
//! Two searches take turns, by counted work, so the runs found are the same every time. Either one
//! settles the question when it ends, and the backward one always does.

mod backward;
mod coverability;
mod distance;
mod forward;
mod graph;

mod inequation;
mod invariants;

mod index;
mod live_edges;
mod path;
#[cfg(test)]
mod tests;
mod thread;
mod tree;

use dynpar_model::Answer;

use super::{Class, Product};
use crate::control::Entry;
use crate::net::overflow;
use backward::Backward;
pub use coverability::{Coverability, Outcome};
use forward::Forward;
use graph::Graph;
use thread::Thread;

/// The work that the forward search does alone. It is all that most small threads take.
const HEAD_START: u64 = 4000;

pub(super) struct Stores;

impl Class for Stores {
    fn search(&self, product: &mut Product, entry: Entry) -> Answer<()> {
        interleave(&mut Thread::graph(product, entry)?, &mut both_searches(), u64::MAX).map(drop)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    Going,
    /// No goal that is left can be reached.
    Finished,
}

trait CoverabilitySearch {
    /// Does a little more, and reports the runs that it finds.
    fn step(&mut self, graph: &mut Graph) -> Answer<Progress>;
}

/// Each with the work that it has done.
type Searches = Vec<(u64, Box<dyn CoverabilitySearch>)>;

fn both_searches() -> Searches {
    vec![(0, Box::new(Forward::default())), (HEAD_START, Box::new(Backward::new(true)))]
}

/// Gives each step to the search that has done the least work, until they have done this much more.
/// One that overflows drops out.
fn interleave(graph: &mut Graph, searches: &mut Searches, work: u64) -> Answer<Progress> {
    let until = graph.budget.spent().saturating_add(work);
    while !graph.source.is_satisfied() {
        searches.sort_by_key(|(work, _)| *work);
        let before = graph.budget.spent();
        if before > until {
            return Ok(Progress::Going);
        }
        graph.spend(1)?;
        match searches[0].1.step(graph) {
            Ok(Progress::Going) => searches[0].0 += graph.budget.spent() - before,
            Ok(Progress::Finished) => break,
            Err(stop) if stop == overflow() && searches.len() > 1 => _ = searches.remove(0),
            Err(stop) => return Err(stop),
        }
    }
    Ok(Progress::Finished)
}
