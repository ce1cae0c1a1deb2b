//! Gives a recursive thread a finite number of points, by counting its frames.
//!
//! When a recursive call leaves a frame that is already on the stack, the frames between the two
//! are *stowed*: they leave the stack, and a hidden local `nat` counts them. The frame that stays
//! is their *anchor*. A return to an anchor may bring back any frames that are counted there.
//!
//! So only the order of stowed frames is forgotten, and every real run is still among the runs.
//! A law can then tie a `nat` of the model to the height of the stack.

use dynpar_model::table::Table;
use dynpar_model::{Action, Callee, Cell, Name, Reach};
use dynpar_semantics::control::{Frame, Strand};
use dynpar_semantics::interpreter::Interpreter;
use rustc_hash::FxHashMap;

use super::graph::{Op, Threads};
use super::memory::{CellId, ContentId, MemoryId, Undecided, Var};
use super::point::Point;
use super::profile::routines_of;

/// The callers of a thread up to and with an anchor.
pub(super) type AnchorId = u32;

/// The answer that brings no frames back. Answer n + 1 brings back the nth bundle.
const NO_BUNDLE: ContentId = 0;

#[derive(Default)]
pub(crate) struct Stowage {
    /// For a routine and a callee, whether the callee can call it again.
    recursive: FxHashMap<(usize, Name), bool>,
    anchors: Table<Vec<Frame>>,
    /// The callers before some were stowed, with how many of them stayed.
    bundles: Table<(Vec<Frame>, usize)>,
    /// For each bundle, the `nat` that counts it.
    cells: Vec<CellId>,
}

impl Stowage {
    /// Whether the step may stow frames or bring them back, and so changes the thread's locals.
    pub(crate) fn is_at_stake(
        &mut self,
        interpreter: &Interpreter<'_>,
        strand: &Strand,
        edge: u32,
    ) -> bool {
        let is_repeat = |it: &Frame| (it.code, it.inside) == (strand.top.code, Some(edge));
        self.returns_to_anchor(interpreter, strand, edge)
            || strand.callers.iter().any(is_repeat)
                && self.is_recursive(interpreter, strand, (strand.top.code, edge))
    }

    fn returns_to_anchor(
        &mut self,
        interpreter: &Interpreter<'_>,
        strand: &Strand,
        edge: u32,
    ) -> bool {
        let Some(&Frame { code, inside: Some(call), .. }) = strand.callers.last() else {
            return false;
        };
        let edges = &interpreter.code(strand.top.code).routine.edges;
        strand.sleep.is_none()
            && matches!(edges[edge as usize].action, Action::Return(_))
            && self.is_recursive(interpreter, strand, (code, call))
    }

    /// The branches of `parallel` stow nothing.
    fn is_recursive(
        &mut self,
        interpreter: &Interpreter<'_>,
        strand: &Strand,
        (code, edge): (usize, u32),
    ) -> bool {
        let caller = &interpreter.code(code).routine;
        let callee = caller.edges[edge as usize].action.call().map(|term| &term.callee);
        let Some(Callee::Named(callee)) = callee.filter(|_| strand.lane.is_empty()) else {
            return false;
        };
        *self.recursive.entry((code, callee.clone())).or_insert_with(|| {
            routines_of(interpreter.program(), callee).iter().any(|it| it.name == caller.name)
        })
    }
}

impl Threads<'_> {
    /// Counts the frames of recursive calls. The steps are then more than the real ones.
    pub fn stowing_frames(mut self) -> Self {
        self.walker.stowage = Some(Stowage::default());
        self
    }

    /// How many different bundles of frames have been stowed so far.
    pub fn bundles(&self) -> usize {
        self.walker.stowage.as_ref().map_or(0, |it| it.cells.len())
    }

    /// After a call of the thread itself, stows what it can.
    pub(super) fn stow(&mut self, point: &mut Point) -> Op {
        self.walker.forget_dead_slots(point);
        let (Some(stowage), [strand]) = (&mut self.walker.stowage, &mut point.control.strands[..])
        else {
            return Op::None;
        };
        let Some((last, earlier)) = strand.callers.split_last() else { return Op::None };
        let Some(anchor) = earlier.iter().position(|it| it == last) else { return Op::None };
        let (bundle, is_new) = stowage.bundles.insert((earlier.to_vec(), anchor + 1));
        if is_new {
            let cell = Cell { variable: "stowed frames".into(), index: Some(bundle) };
            stowage.cells.push(self.memories.frame_count(cell));
        }
        strand.callers.truncate(anchor + 1);
        Op::Add(Var { reach: Reach::Own, cell: stowage.cells[bundle as usize] }, 1)
    }

    /// The anchor that this edge returns to, if it may be one.
    pub(super) fn anchor(&mut self, strand: &Strand, edge: u32) -> Option<AnchorId> {
        let stowage = self.walker.stowage.as_mut()?;
        let returns = stowage.returns_to_anchor(&self.walker.interpreter, strand, edge);
        returns.then(|| stowage.anchors.id(strand.callers.clone()))
    }

    /// What a return to the anchor may bring back, for a thread with these locals.
    pub(super) fn callers(
        &self,
        anchor: AnchorId,
        own: MemoryId,
    ) -> Result<Vec<ContentId>, Undecided> {
        let (mut answers, mut may_be_hidden) = (Vec::new(), false);
        for (answer, cell, is_anchored_here) in self.bundles_over(anchor) {
            match self.memories.count(own, cell) {
                (0, false) => {}
                (0, true) => return Err(Undecided(Var { reach: Reach::Own, cell })),
                _ if is_anchored_here => answers.push(answer),
                // What is counted here may belong to a copy of the anchor inside this bundle.
                _ => may_be_hidden = true,
            }
        }
        answers.extend((answers.is_empty() || may_be_hidden).then_some(NO_BUNDLE));
        Ok(answers)
    }

    /// The same if the counts are not tracked, among the bundles that are known so far.
    pub(super) fn all_callers(&self, anchor: AnchorId) -> Vec<ContentId> {
        let anchored = self.bundles_over(anchor).filter(|it| it.2);
        anchored.map(|it| it.0).chain([NO_BUNDLE]).collect()
    }

    /// The bundles that have the anchor as theirs or among their frames, and which of the two.
    fn bundles_over(&self, anchor: AnchorId) -> impl Iterator<Item = (ContentId, CellId, bool)> {
        self.walker.stowage.iter().flat_map(move |stowage| {
            let below = &stowage.anchors[anchor];
            let all = (1..).zip(stowage.bundles.iter().zip(&stowage.cells));
            all.filter(|(_, ((callers, kept), _))| {
                *kept <= below.len() && callers.starts_with(below)
            })
            .map(|(answer, ((_, kept), cell))| (answer, *cell, *kept == below.len()))
        })
    }

    /// Brings frames back before a return, and gives what that does to their count.
    pub(super) fn unstow(&self, point: &mut Point, answer: ContentId) -> Op {
        let (Some(stowage), Some(bundle)) = (&self.walker.stowage, answer.checked_sub(1)) else {
            return Op::None;
        };
        let callers = &mut point.control.strands[0].callers;
        callers.splice(..callers.len() - 1, stowage.bundles[bundle].0.iter().cloned());
        Op::Add(Var { reach: Reach::Own, cell: stowage.cells[bundle as usize] }, -1)
    }
}
