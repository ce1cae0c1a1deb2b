//! A process with no whole-model facts, as exact cores need.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use dynpar_model::{Answer, Budget, Name, Program, Reach};

use super::usage::{Usage, missing};
use super::{Effort, Process, VariableFacts};

impl Process {
    /// A process that tracks every variable and knows nothing of its children, so that it rests
    /// only on the routines that the thread runs.
    pub(crate) fn exact(
        program: &dyn Program,
        name: &Name,
        first: bool,
        budget: &Budget,
    ) -> Answer<Process> {
        let usage = Usage::of(program, name, budget)?;
        let places = usage.places.into_keys().map(|(reach, name)| {
            let variable = program.variable(&name).ok_or_else(|| missing(&name))?;
            let tracked = !(first && reach == Reach::Parent);
            Ok((
                (reach, name),
                VariableFacts { values: variable.domain.clone(), variable, tracked },
            ))
        });
        Ok(Process {
            places: places.collect::<Answer<_>>()?,
            routines: usage.routines,
            first,
            class: usage.class,
            is_recursive: usage.is_recursive,
            unread: BTreeSet::new(),
            children: BTreeMap::new(),
            crowd_writes: BTreeMap::new(),
            starts: None,
            cycle: Arc::default(),
            ignored: BTreeSet::new(),
            is_lazy: false,
            exact: true,
            only_outputs: false,
            forgotten: <_>::default(),
            signatures: false,
            effort: Effort { large_crowd: None, ..Effort::default() },
        })
    }
}
