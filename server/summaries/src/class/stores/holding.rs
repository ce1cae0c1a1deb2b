//! What a thread's counters and channels hold, and how a rule changes that, forwards and backwards.

use std::ops::Range;

use dynpar_model::{Answer, Stop};
use smallvec::SmallVec;

/// A counter, or one kind of message in one channel. Counters come first, then channel by channel.
pub(super) type Place = u32;

/// The count of a place that a loop can fill as high as is wanted.
pub(super) const PLENTY: u64 = u64::MAX;

/// Read forwards, it is what a thread has, and backwards, the least that it needs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Holding {
    /// The places that are not empty, in order. They count the messages of `queue` too.
    counts: SmallVec<[(Place, u64); 4]>,
    /// The channels one after another, each with its oldest message first. No two have a place in
    /// common, so one test for a subword compares them all.
    queue: SmallVec<[Place; 4]>,
}

/// All that one rule does to the stores.
#[derive(Clone, Debug, Default)]
pub(super) struct Update {
    /// At most one for each place.
    pub(super) changes: Vec<Change>,
    pub(super) mail: Vec<Mail>,
}

/// The place must hold `takes`, which is then replaced by `gives`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    pub(super) place: Place,
    pub(super) takes: u64,
    pub(super) gives: u64,
}

impl Change {
    pub(super) fn gain(&self) -> i128 {
        i128::from(self.gives) - i128::from(self.takes)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Mail {
    pub(super) channel: Range<Place>,
    pub(super) message: Place,
    pub(super) is_sent: bool,
}

/// A sum of counts, which never wraps and is never taken for [`PLENTY`].
pub(super) fn sum(left: u64, right: u64) -> Answer<u64> {
    left.checked_add(right).filter(|&sum| sum != PLENTY).ok_or_else(overflow)
}

pub(super) fn overflow() -> Stop {
    Stop::Limit("a counter would not fit in 64 bits".into())
}

impl Holding {
    pub(super) fn counts(&self) -> &[(Place, u64)] {
        &self.counts
    }

    pub(super) fn messages(&self) -> usize {
        self.queue.len()
    }

    /// Of two holdings with different counts, one can be within the other only if this is less.
    pub(super) fn size(&self) -> u128 {
        self.counts.iter().map(|&(_, count)| u128::from(count)).sum()
    }

    /// The work of copying or comparing it.
    pub(super) fn work(&self) -> usize {
        1 + (self.counts.len() + self.queue.len()) / 8
    }

    pub(super) fn count(&self, place: Place) -> u64 {
        self.position(place).map_or(0, |at| self.counts[at].1)
    }

    pub(super) fn set(&mut self, place: Place, count: u64) {
        match (self.position(place), count) {
            (Ok(at), 0) => _ = self.counts.remove(at),
            (Ok(at), _) => self.counts[at].1 = count,
            (Err(_), 0) => {}
            (Err(at), _) => self.counts.insert(at, (place, count)),
        }
    }

    /// Whether `other` can do all that this can: it has no less, and can lose the extra messages.
    pub(super) fn is_within(&self, other: &Holding) -> bool {
        let (mut counts, mut queue) = (other.counts.iter(), other.queue.iter());
        let is_met = |&(place, count): &(Place, u64)| {
            counts.find(|it| it.0 >= place).is_some_and(|it| it.0 == place && it.1 >= count)
        };
        self.counts.iter().all(is_met)
            && self.queue.iter().all(|message| queue.any(|it| it == message))
    }

    /// The most that is left after the update, or `None` if it is not possible.
    pub(super) fn after(&self, update: &Update) -> Answer<Option<Holding>> {
        if update.changes.iter().any(|change| self.count(change.place) < change.takes) {
            return Ok(None);
        }
        let mut next = self.clone();
        for &Change { place, takes, gives } in &update.changes {
            match self.count(place) {
                PLENTY => {}
                count => next.set(place, sum(count - takes, gives)?),
            }
        }
        for mail in &update.mail {
            let span = next.span(mail);
            if mail.is_sent {
                next.insert(span.end, mail.message);
                continue;
            }
            match span.clone().find(|&at| next.queue[at] == mail.message) {
                Some(at) => next.remove(span.start..at + 1),
                None => return Ok(None),
            }
        }
        Ok(Some(next))
    }

    /// The least from which the update is possible and leaves this much.
    pub(super) fn before(&self, update: &Update) -> Answer<Holding> {
        let mut need = self.clone();
        for &Change { place, takes, gives } in &update.changes {
            need.set(place, sum(self.count(place).saturating_sub(gives), takes)?);
        }
        for mail in update.mail.iter().rev() {
            let span = need.span(mail);
            if !mail.is_sent {
                need.insert(span.start, mail.message);
            } else if need.queue[span.clone()].last() == Some(&mail.message) {
                need.remove(span.end - 1..span.end);
            }
        }
        Ok(need)
    }

    fn position(&self, place: Place) -> Result<usize, usize> {
        self.counts.binary_search_by_key(&place, |it| it.0)
    }

    /// Where the mail's channel lies in the queue.
    fn span(&self, mail: &Mail) -> Range<usize> {
        let bound = |place| self.queue.partition_point(|&it| it < place);
        bound(mail.channel.start)..bound(mail.channel.end)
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
