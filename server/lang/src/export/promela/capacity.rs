//! What Spin has room for: the statements of one transition, and the bytes of one state.

use super::layout::Layout;
use crate::export::{Refusal, Source, refuse};

/// A frame with more slots is an array. Spin clears each plain variable at its last use, and so
/// changes all of them in a statement that reads them all.
pub(super) const MOST_PLAIN_SLOTS: u32 = 32;

/// Spin merges a run of statements into one transition, and gives up if that changes over 256
/// variables. A statement changes one and may clear it, and the run may clear two plain frames.
const MOST_MERGED: usize = 48;

/// The least `VECTORSZ` in the recipe, which leaves a small model room for more `THREADS`.
const USUAL_STATE_BYTES: u64 = 1 << 16;

/// The verifier asks for the room of a hundred states at a time, and stores every state whole.
const MOST_STATE_BYTES: u64 = 1 << 22;

/// More than the verifier keeps for itself in each process, and once for the whole state.
const OVERHEAD_BYTES: u64 = 64;

/// The statements in sequence. An `if` that does nothing parts each run that Spin could not merge.
pub(super) fn sequence(statements: &[String]) -> String {
    let runs: Vec<String> = statements.chunks(MOST_MERGED).map(|run| run.join("; ")).collect();
    runs.join("; if :: skip fi; ")
}

/// An upper bound on the bytes of a state, gathered part by part.
#[derive(Default)]
pub(super) struct StateSize {
    shared: u64,
    /// The locals of one thread.
    locals: u64,
    /// The processes that run from the start.
    initial: u64,
    largest_child: u64,
    /// The name of the largest variable or process, to point at.
    largest: (u64, String),
}

impl StateSize {
    pub(super) fn add_variable(&mut self, name: &str, is_local: bool, bytes: u64) {
        // Each may be padded to the alignment of an `int`.
        *(if is_local { &mut self.locals } else { &mut self.shared }) += bytes.next_multiple_of(4);
        self.note(name, bytes);
    }

    pub(super) fn add_process(&mut self, layout: &Layout, is_child: bool) {
        let process = layout.frames[0].routine;
        // Beside its slots, a frame may have the number of its caller, and the counter of its lane.
        let ints = layout.frames.values().map(|frame| u64::from(frame.routine.slots) + 2);
        let bytes = 4 * (ints.sum::<u64>() + process.signature.parameters.len() as u64);
        if is_child {
            self.largest_child = self.largest_child.max(bytes + OVERHEAD_BYTES);
        } else {
            self.initial += bytes + OVERHEAD_BYTES;
        }
        self.note(&process.name, bytes);
    }

    /// What `synchronisation.pml` keeps for each lane of each thread, and where the lane slept.
    pub(super) fn add_actors(&mut self, lanes: usize) {
        self.locals += 12 * lanes as u64;
    }

    fn note(&mut self, name: &str, bytes: u64) {
        if bytes > self.largest.0 {
            self.largest = (bytes, name.to_owned());
        }
    }

    /// The `VECTORSZ` that holds every state with so many threads.
    pub(super) fn vector(&self, source: &Source, threads: u64) -> Result<u64, Refusal> {
        let children = threads.saturating_sub(1) * self.largest_child;
        let bytes = OVERHEAD_BYTES + self.shared + threads * self.locals + self.initial + children;
        if bytes <= MOST_STATE_BYTES {
            return Ok(bytes.next_power_of_two().max(USUAL_STATE_BYTES));
        }
        let message = format!(
            "a state of this instance may take {} MB, and the limit for Spin is {} MB",
            bytes.div_ceil(1 << 20),
            MOST_STATE_BYTES >> 20
        );
        let help = "make the arrays smaller, or ask for fewer threads with --children or --depth";
        refuse(source.definition(&self.largest.1), message, help)
    }
}
