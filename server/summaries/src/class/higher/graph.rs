//! The calls that saturation has explored, and the order in which it returns to them.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::claims::{ArgumentsId, Claims, Context, Outcome};
use super::knowledge::CallKey;
use super::proof::Step;
use super::terms::{CallSite, RoutineId};
use crate::class::{EnvState, RunStep};
use crate::control::{CallId, Control, Entry, Segment};

pub(super) type FrameId = u32;
pub(super) type NodeId = u32;
pub(super) type CallerId = u32;

/// The thread's own call, which proves no claim, since nothing calls it.
pub(super) const THREAD: FrameId = 0;

pub(super) struct Node {
    pub(super) frame: FrameId,
    pub(super) control: Control,
    pub(super) state: EnvState,
    pub(super) came: Came,
}

#[derive(Clone, Copy)]
pub(super) enum Came {
    Entered(Entry),
    Stepped(NodeId, RunStep),
    Called(CallerId, Outcome),
}

/// A call from a node. It is looked at again whenever more is known of the procedures it names.
pub(super) struct Caller {
    pub(super) node: NodeId,
    pub(super) run_step: RunStep,
    pub(super) call: CallId,
    pub(super) site: Rc<CallSite>,
    pub(super) context: Context,
    pub(super) is_queued: bool,
    /// The round in which it was made.
    pub(super) born: u32,
    /// Whether a closure that it passes does more than when it was last looked at.
    pub(super) is_behind: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Task {
    Expand(NodeId),
    Call(CallerId),
}

/// The work list and the explored calls. It holds nothing that the claims cannot give again, so it
/// may be thrown away.
#[derive(Default)]
pub(super) struct Graph {
    /// The calls that are explored. The flag is set only for the thread's own, so that no call of
    /// the same procedure is taken for it.
    pub(super) frames: Table<(RoutineId, ArgumentsId, Context, bool)>,
    pub(super) nodes: Vec<Node>,
    /// The states met at a control of a frame, by their bucket.
    pub(super) seen: FxHashMap<(FrameId, Control, u32), SmallVec<[EnvState; 2]>>,
    pub(super) outcomes: FxHashSet<(FrameId, Outcome)>,
    pub(super) callers: Vec<Caller>,
    pub(super) calling: FxHashMap<CallKey, Vec<CallerId>>,
    pub(super) passing: FxHashMap<RoutineId, Vec<CallerId>>,
    pub(super) tasks: VecDeque<Task>,
    /// A round ends when the tasks run out.
    pub(super) round: u32,
    /// The callers that are behind, by the round in which they are to catch up.
    pub(super) behind: BTreeMap<u32, Vec<CallerId>>,
    /// The number of nodes when the tasks first ran out.
    pub(super) fresh_size: Option<usize>,
}

impl Graph {
    pub(super) fn wake(&mut self, caller: CallerId) {
        if !std::mem::replace(&mut self.callers[caller as usize].is_queued, true) {
            self.tasks.push_back(Task::Call(caller));
        }
    }

    /// Schedules the callers that pass a procedure whose behaviour has grown. The older a caller
    /// is, the more rounds it waits: new claims mostly concern the newest states, and a closure
    /// that is used in thousands of states would otherwise be tried in all of them at each change.
    pub(super) fn fall_behind(&mut self, grown: RoutineId, budget: &Budget) -> Answer<()> {
        let passing = self.passing.get(&grown).map_or(&[][..], |it| it);
        for &id in passing {
            let caller = &mut self.callers[id as usize];
            if !std::mem::replace(&mut caller.is_behind, true) {
                let age = self.round - caller.born;
                self.behind.entry(self.round + age.saturating_sub(4) * 2).or_default().push(id);
            }
        }
        budget.spend(passing.len() / 16)
    }

    /// Wakes the callers whose round has come, or else all that are behind.
    pub(super) fn catch_up(&mut self) {
        let due = match self.behind.remove(&self.round) {
            Some(due) => due,
            None => std::mem::take(&mut self.behind).into_values().flatten().collect(),
        };
        for caller in due {
            self.callers[caller as usize].is_behind = false;
            self.wake(caller);
        }
    }

    /// The steps from the frame's entry.
    pub(super) fn path(&self, mut came: Came, claims: &mut Claims) -> Vec<Step> {
        let mut steps = Vec::new();
        loop {
            let earlier = match came {
                Came::Entered(entry) => {
                    steps.push(Step::RunStep(RunStep::private(Segment::Enter(entry))));
                    steps.reverse();
                    return steps;
                }
                Came::Stepped(node, run_step) => {
                    steps.push(Step::RunStep(run_step));
                    node
                }
                Came::Called(caller, outcome) => {
                    let caller = &self.callers[caller as usize];
                    if let Outcome::Returns(exit, _) = outcome {
                        steps.push(Step::RunStep(RunStep::private(Segment::Resume(
                            caller.call,
                            exit,
                        ))));
                    }
                    let claim = claims.claim(&[], caller.context, outcome);
                    steps.extend([
                        Step::Call(caller.site.term, claim),
                        Step::RunStep(caller.run_step),
                    ]);
                    caller.node
                }
            };
            came = self.nodes[earlier as usize].came;
        }
    }
}
