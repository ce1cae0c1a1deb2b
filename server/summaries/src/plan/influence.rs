//! Cone-of-influence reduction between a spawned process and its children.
//!
//! A child's write to `parent.x` is in its summary if *any* of its parents reads `x`. Another parent
//! may not, and would still follow the child's recipes of that write as a set, which can take
//! exponentially many states. So each process lists the locals that cannot matter to it, and its
//! summary is built as if its children never wrote those.
//!
//! Soundness: a local *matters* if the process reads it, or a child that matters does. A child
//! matters if it writes a local that matters, or if it or a thread below it can affect the outside:
//! by failing a check, writing a global or starting a detached process. Nobody who matters reads
//! the other locals, so a write to one is always possible and changes nothing.

use std::collections::BTreeSet;

use dynpar_model::table::reachable;
use dynpar_model::{Answer, Budget, Name, Reach};

use super::{ModelFacts, Process, SpawnKind};

impl ModelFacts<'_> {
    /// Fills in [`Process::unread`]. The kinds of spawn must be known.
    pub(super) fn find_unread_locals(
        &self,
        processes: &mut [Process],
        budget: &Budget,
    ) -> Answer<()> {
        let acts_outside = |&thread: &u32| {
            let process = &processes[thread as usize];
            process.checks().next().is_some()
                || process.children.values().any(|kind| *kind == SpawnKind::Detached)
                || self.tracked_writes(thread as usize, process, Reach::Global).next().is_some()
        };
        let count = processes.len();
        let affects_outside = reachable(count, (0..count as u32).filter(acts_outside), |thread| {
            self.parents[thread as usize].iter().map(|&parent| parent as u32)
        });
        // The first thread has no summary.
        for thread in 1..count {
            processes[thread].unread =
                self.unread_locals(thread, processes, &affects_outside, budget)?;
        }
        Ok(())
    }

    fn unread_locals(
        &self,
        thread: usize,
        processes: &[Process],
        affects_outside: &[bool],
        budget: &Budget,
    ) -> Answer<BTreeSet<Name>> {
        let writes = |child: usize| self.tracked_writes(child, &processes[child], Reach::Parent);
        let mut read: BTreeSet<&Name> = self.usages[thread].reads(Reach::Own).collect();
        let mut idle = Vec::from_iter(self.children[thread].iter().copied());
        loop {
            budget.spend(idle.len() / 8)?;
            let matters = |child: &mut usize| {
                affects_outside[*child] || writes(*child).any(|name| read.contains(name))
            };
            let active: Vec<usize> = idle.extract_if(.., matters).collect();
            if active.is_empty() {
                let written = self.children[thread].iter().flat_map(|&child| writes(child));
                return Ok(written.filter(|name| !read.contains(name)).cloned().collect());
            }
            read.extend(active.iter().flat_map(|&child| self.usages[child].reads(Reach::Parent)));
        }
    }

    fn tracked_writes<'s>(
        &'s self,
        thread: usize,
        process: &'s Process,
        reach: Reach,
    ) -> impl Iterator<Item = &'s Name> {
        let places = self.usages[thread].places.iter();
        let written = places.filter(move |(place, accesses)| {
            place.0 == reach && !accesses.written.is_empty() && process.places[place].tracked
        });
        written.map(|((_, name), _)| name)
    }
}
