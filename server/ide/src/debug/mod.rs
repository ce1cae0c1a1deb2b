//! A witness as a program to debug: it can stand before any of its turns, and go either way.

mod breakpoints;
mod motion;
mod stack;
mod synchronisation;
mod variables;
mod watch;

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use dynpar_engine::concrete::Witness;
use dynpar_engine::concrete::playback::{Playback, Scene};
use dynpar_engine::schedule::{Lane, ThreadId};
use dynpar_engine::{Answer, Stop};

pub use self::breakpoints::Breakpoint;
use self::breakpoints::Stops;
pub use self::motion::{Halt, Motion};
pub use self::stack::{Frame, FrameId};
pub use self::variables::{Holder, Shown};
use crate::story::Story;
use crate::{Snapshot, Unit};

/// A thread, or a branch of `parallel`, which a debugger shows as one. The root is 0.
pub type Actor = usize;

pub struct Debugger {
    snapshot: Snapshot,
    witness: Arc<Witness>,
    playback: Playback,
    /// Sorted.
    actors: Vec<(ThreadId, Lane)>,
    turns: Vec<TurnInfo>,
    /// The turn that comes next. The last one fails, and is never taken.
    position: usize,
    scene: Scene,
    /// Where each of the latest steps forwards began, so that a step back undoes it.
    trail: Vec<usize>,
    stops: Stops,
}

struct TurnInfo {
    actor: Actor,
    /// The line of the statement, if the turn is its first.
    opens: Option<u32>,
}

impl Debugger {
    /// Stands before the first turn.
    pub fn new(snapshot: Snapshot, witness: Arc<Witness>) -> Answer<Self> {
        let model = snapshot.model().ok_or(Stop::Cancelled)?;
        let playback = Playback::new(&**model, &witness)?;
        let scene = playback.scene(&**model, 0)?;
        let movers =
            playback.moments.iter().map(|it| (it.turn.thread, it.turn.choice.lane.clone()));
        let threads = (0..).zip(&witness.threads).map(|(thread, _)| (thread, Lane::new()));
        let waiters = witness.waiting.iter().map(|it| (it.thread, it.lane.clone()));
        let actors =
            Vec::from_iter(BTreeSet::from_iter(movers.clone().chain(threads).chain(waiters)));
        let turns = playback.moments.iter().zip(movers).map(|(moment, mover)| {
            let span = snapshot
                .analysis()
                .source_map
                .edge(&moment.routine, moment.site)
                .filter(|_| moment.begins);
            let opens = span.map(|span| snapshot.text().position(span.start, Unit::Byte).line);
            TurnInfo { actor: actors.partition_point(|actor| *actor < mover), opens }
        });
        let (turns, trail, stops) = (turns.collect(), Vec::new(), Stops::new());
        Ok(Debugger {
            snapshot,
            witness,
            playback,
            actors,
            turns,
            position: 0,
            scene,
            trail,
            stops,
        })
    }

    pub fn story(&self) -> Story<'_> {
        Story::new(&self.snapshot, &self.witness)
    }

    /// Who moves next.
    pub fn current(&self) -> Actor {
        self.turns[self.position].actor
    }

    /// Whether the next turn is the failure.
    pub fn is_at_failure(&self) -> bool {
        self.position + 1 == self.turns.len()
    }

    /// How many steps of the witness have been taken.
    pub fn steps_taken(&self) -> usize {
        self.playback.moments[self.position].steps_before
    }

    fn go_to(&mut self, position: usize) -> Answer<()> {
        let model = self.snapshot.model().ok_or(Stop::Cancelled)?;
        self.scene = self.playback.scene(&**model, position)?;
        self.position = position;
        Ok(())
    }
}

/// The part of a list of this length that a page covers.
fn page(wanted: Range<usize>, length: usize) -> Range<usize> {
    wanted.start.min(length)..wanted.end.min(length)
}
