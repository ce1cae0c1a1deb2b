//! An automaton's counters and channels as the places of a Petri net, and its rules as updates of a
//! marking. It must not know control states, or any search.

mod marking;

use std::collections::BTreeMap;
use std::ops::Range;

use dynpar_model::table::sort_dedup;
use dynpar_model::{Answer, Name, Routine, StoreOp};

use marking::{Change, ChannelOp, sum};
pub(crate) use marking::{Marking, OMEGA, Place, Update, overflow};

pub(crate) struct Net {
    pub(crate) initial: Marking,
    /// The places below this are counters.
    pub(crate) counters: Place,
    /// The other places, in order: a channel, and a message.
    messages: Vec<(u32, Name)>,
    /// For each place, how many operations take from it.
    takers: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Rule {
    pub(crate) exact: Update,
    /// The same if channels kept no order and lost nothing, which allows more runs.
    pub(crate) unordered: Update,
    /// Of the places that the rule needs, the one that the fewest other rules need. Rules are
    /// indexed by it, so that most disabled ones are never tried.
    pub(crate) trigger: Option<Place>,
}

impl Net {
    pub(crate) fn new(routine: &Routine) -> Answer<Net> {
        let counts = routine.automaton.iter().flat_map(|it| &it.counters).map(|it| it.1);
        Net::with(counts, routine.edges.iter().flat_map(|edge| &edge.stores))
    }

    /// From what each counter holds at first, and the operations of all rules.
    pub(crate) fn with<'o>(
        counts: impl Iterator<Item = u64>,
        operations: impl Iterator<Item = &'o StoreOp> + Clone,
    ) -> Answer<Net> {
        let mut messages: Vec<_> = operations.clone().filter_map(message_of).collect();
        sort_dedup(&mut messages);
        let (mut initial, mut counters) = (Marking::default(), 0);
        for count in counts {
            initial.set(counters, sum(count, 0)?);
            counters += 1;
        }
        let takers = vec![0; counters as usize + messages.len()];
        let mut net = Net { initial, counters, messages, takers };
        for operation in operations {
            if let Some(Change { place, takes: 1.., .. }) = net.change(operation) {
                net.takers[place as usize] += 1;
            }
        }
        Ok(net)
    }

    pub(crate) fn places(&self) -> usize {
        self.takers.len()
    }

    pub(crate) fn has_channels(&self) -> bool {
        !self.messages.is_empty()
    }

    pub(crate) fn rule(&self, operations: &[StoreOp]) -> Answer<Rule> {
        let (mut changes, mut channel_ops) = (BTreeMap::<Place, Change>::new(), Vec::new());
        for operation in operations {
            let Some(Change { place, takes, gives }) = self.change(operation) else { continue };
            let total = changes.entry(place).or_insert(Change { place, takes: 0, gives: 0 });
            total.takes = sum(total.takes, takes.saturating_sub(total.gives))?;
            total.gives = sum(total.gives.saturating_sub(takes), gives)?;
            if let Some((channel, _)) = message_of(operation) {
                let channel = self.channel(channel);
                channel_ops.push(ChannelOp { channel, message: place, is_sent: gives > 0 });
            }
        }
        let needed = changes.values().filter(|it| it.takes > 0).map(|it| it.place);
        let of_counters = changes.range(..self.counters).map(|(_, change)| *change).collect();
        Ok(Rule {
            trigger: needed.min_by_key(|&place| self.takers[place as usize]),
            exact: Update { changes: of_counters, channel_ops },
            unordered: Update { changes: changes.into_values().collect(), channel_ops: Vec::new() },
        })
    }

    fn change(&self, operation: &StoreOp) -> Option<Change> {
        let message = || {
            let position = self.messages.binary_search(&message_of(operation)?).ok()?;
            Some(self.counters + position as Place)
        };
        let (place, takes, gives) = match *operation {
            StoreOp::Add { counter, amount } => (counter, 0, amount),
            StoreOp::Take { counter, amount } => (counter, amount, 0),
            StoreOp::Send { .. } => (message()?, 0, 1),
            StoreOp::Receive { .. } => (message()?, 1, 0),
            StoreOp::Stack { .. } => return None,
        };
        Some(Change { place, takes, gives })
    }

    fn channel(&self, channel: u32) -> Range<Place> {
        let first = |channel| self.messages.partition_point(|it| it.0 < channel) as Place;
        self.counters + first(channel)..self.counters + first(channel + 1)
    }
}

fn message_of(operation: &StoreOp) -> Option<(u32, Name)> {
    match operation {
        StoreOp::Send { channel, message } | StoreOp::Receive { channel, message } => {
            Some((*channel, message.clone()))
        }
        StoreOp::Stack { .. } | StoreOp::Add { .. } | StoreOp::Take { .. } => None,
    }
}
