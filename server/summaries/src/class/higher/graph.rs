//! The calls that saturation has explored, and the order in which it returns to them.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::claims::{ArgumentsId, Claims, Outcome, Situation};
use super::knowledge::Opening;
use super::proof::Step;
use super::terms::{CallSite, RoutineId};
use crate::class::{SideState, Stride};
use crate::control::{CallId, Control, Entry, Leg};

pub(super) type FrameId = u32;
pub(super) type NodeId = u32;
pub(super) type CallerId = u32;

/// The thread's own call, which proves no claim, since nothing calls it.
pub(super) const THREAD: FrameId = 0;

pub(super) struct Node {
    pub(super) frame: FrameId,
    pub(super) control: Control,
    pub(super) state: SideState,
    pub(super) came: Came,
}

#[derive(Clone, Copy)]
pub(super) enum Came {
    Entered(Entry),
    Stepped(NodeId, Stride),
    Called(CallerId, Outcome),
}

/// A call from a node. It is looked at again whenever more is known of the procedures it names.
pub(super) struct Caller {
    pub(super) node: NodeId,
    pub(super) stride: Stride,
    pub(super) call: CallId,
    pub(super) site: Rc<CallSite>,
    pub(super) situation: Situation,
    pub(super) is_queued: bool,
    /// The wave in which it was made.
    pub(super) born: u32,
    /// Whether a closure that it passes does more than when it was last looked at.
    pub(super) is_behind: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Task {
    Expand(NodeId),
    Call(CallerId),
}

/// All that can be explored again from the claims.
#[derive(Default)]
pub(super) struct Graph {
    /// The first is the thread's, and is keyed so that no call finds it.
    pub(super) frames: Table<(RoutineId, ArgumentsId, Situation, bool)>,
    pub(super) nodes: Vec<Node>,
    /// The states met at a control of a frame, by their kin.
    pub(super) seen: FxHashMap<(FrameId, Control, u32), SmallVec<[SideState; 2]>>,
    pub(super) outcomes: FxHashSet<(FrameId, Outcome)>,
    pub(super) callers: Vec<Caller>,
    pub(super) calling: FxHashMap<Opening, Vec<CallerId>>,
    pub(super) passing: FxHashMap<RoutineId, Vec<CallerId>>,
    pub(super) tasks: VecDeque<Task>,
    /// A wave ends when the tasks run out.
    pub(super) wave: u32,
    /// The callers that are behind, by the wave in which they are to catch up.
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

    /// The older a caller is, the longer it waits: what is new mostly concerns the newest states,
    /// and a closure that is used in thousands would otherwise be tried in all at each change.
    pub(super) fn fall_behind(&mut self, grown: RoutineId, budget: &Budget) -> Answer<()> {
        let passing = self.passing.get(&grown).map_or(&[][..], |it| it);
        for &id in passing {
            let caller = &mut self.callers[id as usize];
            if !std::mem::replace(&mut caller.is_behind, true) {
                let age = self.wave - caller.born;
                self.behind.entry(self.wave + age.saturating_sub(4) * 2).or_default().push(id);
            }
        }
        budget.spend(passing.len() / 16)
    }

    /// Wakes the callers whose wave has come, or else all that are behind.
    pub(super) fn catch_up(&mut self) {
        let due = match self.behind.remove(&self.wave) {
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
                    steps.push(Step::Stride(Stride::private(Leg::Enter(entry))));
                    steps.reverse();
                    return steps;
                }
                Came::Stepped(node, stride) => {
                    steps.push(Step::Stride(stride));
                    node
                }
                Came::Called(caller, outcome) => {
                    let caller = &self.callers[caller as usize];
                    if let Outcome::Returns(exit, _) = outcome {
                        steps.push(Step::Stride(Stride::private(Leg::Resume(caller.call, exit))));
                    }
                    let claim = claims.claim(&[], caller.situation, outcome);
                    steps
                        .extend([Step::Call(caller.site.term, claim), Step::Stride(caller.stride)]);
                    caller.node
                }
            };
            came = self.nodes[earlier as usize].came;
        }
    }
}
