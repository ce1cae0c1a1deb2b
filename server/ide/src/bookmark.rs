//! Keeps hold of one check, or one statement, while its file is edited.
//!
//! A check is known by its kind and its tokens, never by its line, so it is found again after it
//! has been moved, reformatted, or cut and pasted. Places only tell apart its *twins*, the other
//! checks that read the same, and find what has been written where a lost check was.

use std::collections::{VecDeque, vec_deque};
use std::hash::{BuildHasher, RandomState};

use dynpar_engine::Budget;
use dynpar_engine::model::Check;
use dynpar_engine::probe::Spot;
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

use crate::{Snapshot, Span};

/// A bookmark that has missed more edits than this goes by tokens alone.
const MOST_EDITS: usize = 1024;

/// The latest edits of a document.
#[derive(Clone)]
pub struct History {
    /// Tells a bookmark of an earlier opening of the file, whose offsets mean nothing here.
    id: u64,
    count: usize,
    latest: VecDeque<Replacement>,
}

#[derive(Clone, Copy)]
struct Replacement {
    old: Span,
    new_length: usize,
}

impl Default for History {
    fn default() -> Self {
        History { id: RandomState::new().hash_one(()), count: 0, latest: VecDeque::new() }
    }
}

impl History {
    /// Notes that the span has been replaced by so many bytes.
    pub fn record(&mut self, old: Span, new_length: usize) {
        if self.latest.len() == MOST_EDITS {
            self.latest.pop_front();
        }
        self.latest.push_back(Replacement { old, new_length });
        self.count += 1;
    }

    /// The edits that a bookmark has not seen, if they are all known.
    fn since(&self, bookmark: &Bookmark) -> Option<vec_deque::Iter<'_, Replacement>> {
        let missed = self.count.checked_sub(bookmark.edits).filter(|_| bookmark.history == self.id);
        Some(self.latest.range(self.latest.len().checked_sub(missed?)?..))
    }
}

impl Replacement {
    /// Where the byte at an offset is afterwards, unless it was replaced.
    fn offset(self, at: usize) -> Option<usize> {
        match at.checked_sub(self.old.end) {
            Some(past) => Some(past.saturating_add(self.old.start + self.new_length)),
            None => (at < self.old.start).then_some(at),
        }
    }

    /// Where a stretch is afterwards. It takes in what overlaps it, and what is typed at its end.
    fn stretch(self, (start, end): (usize, usize)) -> (usize, usize) {
        let moved_start = self.offset(start).filter(|_| start < end || start != self.old.start);
        let new_end = self.old.start + self.new_length;
        (moved_start.unwrap_or(self.old.start), self.offset(end).unwrap_or(new_end))
    }
}

/// What a bookmark can be put on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Target {
    pub spot: Spot,
    /// `None` for a statement as such.
    pub check: Option<Check>,
    pub head: Span,
    kind: String,
}

/// Where a bookmark has got to. Several targets mean that the edits do not tell which it is.
#[derive(Debug, PartialEq, Eq)]
pub enum Found {
    Same(Vec<Target>),
    /// It is gone, and one of these stands in its place.
    Replaced(Vec<Target>),
    Gone,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Bookmark {
    is_check: bool,
    kind: String,
    routine: String,
    tokens: String,
    /// How many targets of its kind the file had.
    peers: usize,
    /// The offsets below are those after this many edits of this history.
    history: u64,
    edits: usize,
    /// What has become of its text.
    stretch: Option<(usize, usize)>,
    /// The start of each twin, unless an edit has replaced that.
    twins: Vec<Option<usize>>,
}

impl Bookmark {
    pub fn of_check(snapshot: &Snapshot, history: &History, check: &Check) -> Option<Self> {
        let target = checks(snapshot).into_iter().find(|it| it.check.as_ref() == Some(check))?;
        Some(Bookmark::new(snapshot, history, &target))
    }

    pub fn of_statement(snapshot: &Snapshot, history: &History, spot: &Spot) -> Option<Self> {
        let target = statements(snapshot).into_iter().find(|it| it.spot == *spot)?;
        Some(Bookmark::new(snapshot, history, &target))
    }

    fn new(snapshot: &Snapshot, history: &History, target: &Target) -> Self {
        let peers = peers(snapshot, target.check.is_some(), &target.kind);
        let own = tokens(snapshot, target);
        let twins = peers.iter().filter(|it| *it != target && tokens(snapshot, it) == own);
        Bookmark {
            is_check: target.check.is_some(),
            kind: target.kind.clone(),
            routine: target.spot.routine.to_string(),
            twins: twins.map(|twin| Some(twin.head.start)).collect(),
            tokens: own,
            peers: peers.len(),
            history: history.id,
            edits: history.count,
            stretch: Some((target.head.start, target.head.end)),
        }
    }

    pub fn is_check(&self) -> bool {
        self.is_check
    }

    /// Catches up with the edits, and looks in the text after them. `None` if that has errors.
    pub fn find(&mut self, snapshot: &Snapshot, history: &History) -> Option<Found> {
        self.catch_up(history);
        snapshot.model()?;
        let peers = peers(snapshot, self.is_check, &self.kind);
        let alike: Vec<&Target> =
            peers.iter().filter(|it| tokens(snapshot, it) == self.tokens).collect();
        let found = self.among(&alike).unwrap_or_else(|| self.successor(&peers));
        match &found {
            Found::Same(all) if all.len() == 1 => *self = Bookmark::new(snapshot, history, &all[0]),
            Found::Same(_) => {}
            _ => self.twins = alike.iter().map(|twin| Some(twin.head.start)).collect(),
        }
        Some(found)
    }

    fn catch_up(&mut self, history: &History) {
        match history.since(self) {
            Some(edits) => {
                for edit in edits {
                    self.stretch = self.stretch.map(|stretch| edit.stretch(stretch));
                    for twin in &mut self.twins {
                        *twin = twin.and_then(|start| edit.offset(start));
                    }
                }
            }
            None => {
                self.stretch = None;
                self.twins.fill(None);
            }
        }
        (self.history, self.edits) = (history.id, history.count);
    }

    /// Picks it out from all that read the same.
    fn among(&self, alike: &[&Target]) -> Option<Found> {
        let is_in_place = |it: &&&Target| self.stretch == Some((it.head.start, it.head.end));
        if let Some(&unmoved) = alike.iter().find(is_in_place) {
            return Some(Found::Same(vec![unmoved.clone()]));
        }
        let twins: FxHashSet<usize> = self.twins.iter().flatten().copied().collect();
        let is_new = |it: &&Target| !twins.contains(&it.head.start);
        let mut left: Vec<Target> = alike.iter().copied().filter(is_new).cloned().collect();
        // With fewer left than were lost sight of, the one that is missing may be this one.
        let all_are_back = left.len() > self.twins.iter().filter(|twin| twin.is_none()).count();
        if left.iter().any(|it| *it.spot.routine == self.routine) {
            left.retain(|it| *it.spot.routine == self.routine);
        }
        match (left.is_empty(), all_are_back) {
            (true, _) => None,
            (false, true) => Some(Found::Same(left)),
            (false, false) => Some(Found::Replaced(left)),
        }
    }

    /// What it has been rewritten to. A neighbour that has moved up to its place is no successor.
    fn successor(&self, peers: &[Target]) -> Found {
        let is_in_its_place = |it: &&Target| {
            self.stretch.is_some_and(|(start, end)| (start..end).contains(&it.head.start))
        };
        let there: Vec<Target> = peers.iter().filter(is_in_its_place).cloned().collect();
        if there.len() == 1 && peers.len() == self.peers {
            Found::Replaced(there)
        } else {
            Found::Gone
        }
    }
}

fn peers(snapshot: &Snapshot, is_check: bool, kind: &str) -> Vec<Target> {
    let mut all = if is_check { checks(snapshot) } else { statements(snapshot) };
    all.retain(|target| target.kind == kind);
    all
}

fn checks(snapshot: &Snapshot) -> Vec<Target> {
    let targets = snapshot.analysis().source_map.checks().map(|source| Target {
        spot: Spot { routine: source.check.routine.clone(), site: source.site },
        check: Some(source.check),
        head: source.head,
        kind: format!("{:?}", source.kind),
    });
    targets.collect()
}

fn statements(snapshot: &Snapshot) -> Vec<Target> {
    let map = &snapshot.analysis().source_map;
    let targets = map.routines().flat_map(|(routine, _)| {
        map.sites(routine).map(|(site, source)| Target {
            spot: Spot { routine: routine.clone(), site },
            check: None,
            head: source.head,
            kind: format!("{:?}", source.kind),
        })
    });
    targets.collect()
}

/// Its text without spacing or comments.
fn tokens(snapshot: &Snapshot, target: &Target) -> String {
    let text = snapshot.text().slice(target.head);
    let tokens = dynpar_lang::tokens(&text, &Budget::unlimited()).unwrap_or_default();
    tokens.iter().map(|token| token.text).collect::<Vec<_>>().join(" ")
}
