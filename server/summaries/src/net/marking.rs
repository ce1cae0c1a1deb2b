//! Markings: what a thread's counters and channels hold, and how a rule changes that, forwards and
//! backwards.

use std::ops::Range;

use dynpar_model::{Answer, Stop};
use smallvec::SmallVec;

/// A counter, or one kind of message in one channel. Counters come first, then channel by channel.
pub(crate) type Place = u32;

/// The count of a place that a loop can fill as high as is wanted.
pub(crate) const OMEGA: u64 = u64::MAX;

/// The contents of the stores. In a forward search it is what a thread has, and in a backward
/// search the least that it needs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Marking {
    /// The places that are not empty, in order. They count the messages of `queue` too.
    counts: SmallVec<[(Place, u64); 4]>,
    /// The channels one after another, each with its oldest message first. No two have a place in
    /// common, so one test for a subword compares them all.
    queue: SmallVec<[Place; 4]>,
}

/// All that one rule does to the stores.
#[derive(Clone, Debug, Default)]
pub(crate) struct Update {
    /// At most one for each place.
    pub(crate) changes: Vec<Change>,
    pub(crate) channel_ops: Vec<ChannelOp>,
}

/// The place must hold `takes`, which is then replaced by `gives`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub(crate) place: Place,
    pub(crate) takes: u64,
    pub(crate) gives: u64,
}

impl Change {
    pub(crate) fn gain(&self) -> i128 {
        i128::from(self.gives) - i128::from(self.takes)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct ChannelOp {
    pub(crate) channel: Range<Place>,
    pub(crate) message: Place,
    pub(crate) is_sent: bool,
}

/// A sum of counts, which never wraps and is never taken for [`OMEGA`].
pub(crate) fn sum(left: u64, right: u64) -> Answer<u64> {
    left.checked_add(right).filter(|&sum| sum != OMEGA).ok_or_else(overflow)
}

pub(crate) fn overflow() -> Stop {
    Stop::beyond(
        "a counter would not fit in 64 bits",
        "use smaller amounts in the rules that change counters",
    )
}

impl Marking {
    pub(crate) fn counts(&self) -> &[(Place, u64)] {
        &self.counts
    }

    pub(crate) fn messages(&self) -> usize {
        self.queue.len()
    }

    /// The sum of the counts. A marking that is within another has at most its size.
    pub(crate) fn size(&self) -> u128 {
        self.counts.iter().map(|&(_, count)| u128::from(count)).sum()
    }

    /// The work of copying or comparing it.
    pub(crate) fn work(&self) -> usize {
        1 + (self.counts.len() + self.queue.len()) / 8
    }

    pub(crate) fn count(&self, place: Place) -> u64 {
        self.position(place).map_or(0, |at| self.counts[at].1)
    }

    pub(crate) fn set(&mut self, place: Place, count: u64) {
        match (self.position(place), count) {
            (Ok(at), 0) => _ = self.counts.remove(at),
            (Ok(at), _) => self.counts[at].1 = count,
            (Err(_), 0) => {}
            (Err(at), _) => self.counts.insert(at, (place, count)),
        }
    }

    /// Whether `other` can do all that this can: it has no less, and can lose the extra messages.
    pub(crate) fn is_within(&self, other: &Marking) -> bool {
        let (mut counts, mut queue) = (other.counts.iter(), other.queue.iter());
        let is_met = |&(place, count): &(Place, u64)| {
            counts.find(|it| it.0 >= place).is_some_and(|it| it.0 == place && it.1 >= count)
        };
        self.counts.iter().all(is_met)
            && self.queue.iter().all(|message| queue.any(|it| it == message))
    }

    pub(crate) fn has_channels_of(&self, other: &Marking) -> bool {
        self.queue == other.queue
    }

    /// The most that is left after the update, or `None` if it is not possible.
    pub(crate) fn after(&self, update: &Update) -> Answer<Option<Marking>> {
        if update.changes.iter().any(|change| self.count(change.place) < change.takes) {
            return Ok(None);
        }
        let mut next = self.clone();
        for &Change { place, takes, gives } in &update.changes {
            match self.count(place) {
                OMEGA => {}
                count => next.set(place, sum(count - takes, gives)?),
            }
        }
        for op in &update.channel_ops {
            let span = next.span(op);
            if op.is_sent {
                next.insert(span.end, op.message);
                continue;
            }
            match span.clone().find(|&at| next.queue[at] == op.message) {
                Some(at) => next.remove(span.start..at + 1),
                None => return Ok(None),
            }
        }
        Ok(Some(next))
    }

    /// The least from which the update is possible and leaves this much.
    pub(crate) fn before(&self, update: &Update) -> Answer<Marking> {
        let mut need = self.clone();
        for &Change { place, takes, gives } in &update.changes {
            need.set(place, sum(self.count(place).saturating_sub(gives), takes)?);
        }
        for op in update.channel_ops.iter().rev() {
            let span = need.span(op);
            if !op.is_sent {
                need.insert(span.start, op.message);
            } else if need.queue[span.clone()].last() == Some(&op.message) {
                need.remove(span.end - 1..span.end);
            }
        }
        Ok(need)
    }

    /// The places below `counted` that have grown since `earlier`, if nothing has been lost.
    pub(crate) fn gains(&self, earlier: &Marking, counted: Place) -> impl Iterator<Item = Place> {
        let counts = if earlier.is_within(self) { self.counts() } else { &[] };
        let has_gained =
            move |it: &&(Place, u64)| it.0 < counted && it.1 != OMEGA && it.1 > earlier.count(it.0);
        counts.iter().filter(has_gained).map(|it| it.0)
    }

    /// Karp and Miller's acceleration: sets each of the [`gains`](Self::gains) to [`OMEGA`], and
    /// says whether there were any.
    ///
    /// Soundness: a loop must lead from `earlier` to this, and leave all other state as it was.
    /// As it loses nothing, it can then be taken again as often as is wanted.
    pub(crate) fn accelerate(&mut self, earlier: &Marking, counted: Place) -> bool {
        let gained: Vec<Place> = self.gains(earlier, counted).collect();
        gained.iter().for_each(|&place| self.set(place, OMEGA));
        !gained.is_empty()
    }

    fn position(&self, place: Place) -> Result<usize, usize> {
        self.counts.binary_search_by_key(&place, |it| it.0)
    }

    /// Where the operation's channel lies in the queue.
    fn span(&self, op: &ChannelOp) -> Range<usize> {
        let bound = |place| self.queue.partition_point(|&it| it < place);
        bound(op.channel.start)..bound(op.channel.end)
    }

    fn insert(&mut self, at: usize, message: Place) {
        self.queue.insert(at, message);
        self.set(message, self.count(message) + 1);
    }

    fn remove(&mut self, span: Range<usize>) {
        for at in span.clone() {
            self.set(self.queue[at], self.count(self.queue[at]) - 1);
        }
        self.queue.drain(span);
    }
}
