//! Finite and pushdown threads, by procedure summaries (Sharir and Pnueli, 1981; Reps, Horwitz and
//! Sagiv, 1995): each call is explored once from its entry, and its returns are handed to every
//! caller. Nodes are taken in order of distance, so the runs are short.
//!
//! Soundness of dropping a node: another node of the same call, at the same control, has an
//! environment that [covers](super::Environment::covers) its own.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use dynpar_model::Answer;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Class, EnvState, MAX_RUN_STEPS, Next, Product, RunStep, Transition};
use crate::control::{Bindings, ByName, CallId, Control, Entry, Exit, Linker, Segment};

pub(super) struct Pushdown;

impl Class for Pushdown {
    fn search(&self, product: &mut Product, entry: Entry) -> Answer<()> {
        let mut search = Search::new(product, entry, ByName)?;
        while search.advance(product)? {}
        Ok(())
    }
}

type NodeId = u32;
type FrameId = u32;

struct Node {
    frame: FrameId,
    control: Control,
    state: EnvState,
    /// The steps since the frame's entry.
    length: u64,
    came: Came,
    /// Whether a later node covers it.
    subsumed: bool,
}

#[derive(Clone, Copy)]
enum Came {
    Entered(Entry),
    Stepped(NodeId, RunStep),
    Returned { call: Departure<CallId>, exit: Departure<Exit> },
}

/// A call or a return: the node, which of its moves, and what it carries.
#[derive(Clone, Copy)]
struct Departure<T> {
    node: NodeId,
    index: u32,
    what: T,
}

/// All calls with the same entry, closures and state of the environment. They share one
/// exploration.
struct Frame {
    bindings: Bindings,
    callers: Vec<Departure<CallId>>,
    exits: Vec<Departure<Exit>>,
    /// The length of the run up to its entry, by way of its first caller.
    context: u64,
}

pub(super) struct Search<L> {
    linker: L,
    nodes: Vec<Node>,
    frames: Vec<Frame>,
    frame_ids: FxHashMap<((Entry, Bindings), EnvState), FrameId>,
    seen: FxHashSet<(FrameId, Control, EnvState)>,
    /// The nodes that no other covers.
    best: FxHashMap<(FrameId, Control, u32), SmallVec<[NodeId; 2]>>,
    queue: BinaryHeap<Reverse<(u64, NodeId)>>,
    /// The run to the node last reported from. The next one often goes on from there.
    last: (Option<NodeId>, Vec<RunStep>),
}

impl<L: Linker> Search<L> {
    pub(super) fn new(product: &mut Product, entry: Entry, linker: L) -> Answer<Self> {
        let mut search = Search {
            linker,
            nodes: Vec::new(),
            frames: Vec::new(),
            frame_ids: FxHashMap::default(),
            seen: FxHashSet::default(),
            best: FxHashMap::default(),
            queue: BinaryHeap::new(),
            last: (None, Vec::new()),
        };
        let state = product.env.start();
        search.open(product, (entry, 0), state, None)?;
        Ok(search)
    }

    /// Expands the nearest node. False once the search is over.
    pub(super) fn advance(&mut self, product: &mut Product) -> Answer<bool> {
        match self.queue.pop() {
            Some(Reverse((_, node))) if !product.env.is_satisfied() => {
                self.expand(product, node).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    fn open(
        &mut self,
        product: &mut Product,
        (entry, bindings): (Entry, Bindings),
        state: EnvState,
        caller: Option<NodeId>,
    ) -> Answer<FrameId> {
        let frame = self.frames.len() as FrameId;
        let context = caller.map_or(0, |node| self.distance(node).saturating_add(1));
        self.frames.push(Frame { bindings, callers: Vec::new(), exits: Vec::new(), context });
        let control = product.machine.enter(entry)?;
        self.add(
            product,
            Node { frame, control, state, length: 1, came: Came::Entered(entry), subsumed: false },
        )?;
        Ok(frame)
    }

    fn distance(&self, node: NodeId) -> u64 {
        let node = &self.nodes[node as usize];
        self.frames[node.frame as usize].context.saturating_add(node.length)
    }

    fn add(&mut self, product: &mut Product, node: Node) -> Answer<()> {
        product.budget.spend(2)?;
        if !self.seen.insert((node.frame, node.control, node.state)) {
            return Ok(());
        }
        let id = self.nodes.len() as NodeId;
        if product.env.has_order() && !self.rank(product, &node, id)? {
            return Ok(());
        }
        self.nodes.push(node);
        self.queue.push(Reverse((self.distance(id), id)));
        Ok(())
    }

    /// Lists a new node among the best, unless one of them covers it.
    fn rank(&mut self, product: &mut Product, node: &Node, id: NodeId) -> Answer<bool> {
        let rivals = self
            .best
            .entry((node.frame, node.control, product.env.bucket(node.state)))
            .or_default();
        for &rival in rivals.iter() {
            if product.env.covers(self.nodes[rival as usize].state, node.state)? {
                return Ok(false);
            }
        }
        for &rival in rivals.iter() {
            let rival = &mut self.nodes[rival as usize];
            rival.subsumed = product.env.covers(node.state, rival.state)?;
        }
        rivals.retain(|rival| !self.nodes[*rival as usize].subsumed);
        rivals.push(id);
        Ok(true)
    }

    fn expand(&mut self, product: &mut Product, node: NodeId) -> Answer<()> {
        let Node { frame, control, state, length, subsumed, .. } = self.nodes[node as usize];
        if subsumed {
            return Ok(());
        }
        for transition in product.transitions(control, state)? {
            if product.is_goal(&transition) {
                self.report(product, node, &transition)?;
            }
            let index = match transition.run_step.segment {
                Some(Segment::Move { index, .. }) => index,
                _ => 0,
            };
            match transition.next {
                Next::At(control, state) => {
                    let (length, came) =
                        (length.saturating_add(1), Came::Stepped(node, transition.run_step));
                    self.add(
                        product,
                        Node { frame, control, state, length, came, subsumed: false },
                    )?;
                }
                Next::Call(what) => self.call(product, Departure { node, index, what })?,
                Next::Return(what) => {
                    let exit = Departure { node, index, what };
                    self.frames[frame as usize].exits.push(exit);
                    for call in self.frames[frame as usize].callers.clone() {
                        self.resume(product, call, exit)?;
                    }
                }
                Next::Nowhere => {}
            }
        }
        Ok(())
    }

    fn call(&mut self, product: &mut Product, call: Departure<CallId>) -> Answer<()> {
        let Node { frame: caller, state, .. } = self.nodes[call.node as usize];
        let bindings = self.frames[caller as usize].bindings;
        let key = (self.linker.link(product.machine, call.what, bindings)?, state);
        let frame = match self.frame_ids.get(&key) {
            Some(&frame) => frame,
            None => self.open(product, key.0, key.1, Some(call.node))?,
        };
        self.frame_ids.insert(key, frame);
        self.frames[frame as usize].callers.push(call);
        for exit in self.frames[frame as usize].exits.clone() {
            self.resume(product, call, exit)?;
        }
        Ok(())
    }

    fn resume(
        &mut self,
        product: &mut Product,
        call: Departure<CallId>,
        exit: Departure<Exit>,
    ) -> Answer<()> {
        let (caller, callee) = (&self.nodes[call.node as usize], &self.nodes[exit.node as usize]);
        let node = Node {
            frame: caller.frame,
            control: product.machine.resume(call.what, exit.what)?,
            state: callee.state,
            length: caller.length.saturating_add(callee.length).saturating_add(3),
            came: Came::Returned { call, exit },
            subsumed: false,
        };
        self.add(product, node)
    }

    fn report(&mut self, product: &mut Product, node: NodeId, goal: &Transition) -> Answer<()> {
        if self.distance(node) >= MAX_RUN_STEPS {
            return product.report(goal, None);
        }
        let (tip, mut run) = std::mem::take(&mut self.last);
        let (backwards, met_tip) = self.run_steps_back(node, tip);
        product.budget.spend(backwards.len())?;
        if !met_tip {
            run.clear();
        }
        run.extend(backwards.into_iter().rev());
        run.push(goal.run_step);
        product.report(goal, Some(&run))?;
        run.pop();
        self.last = (Some(node), run);
        Ok(())
    }

    /// The steps from a node back to the start, or to `tip` if that comes first.
    fn run_steps_back(&self, mut node: NodeId, tip: Option<NodeId>) -> (Vec<RunStep>, bool) {
        let mut run_steps = Vec::new();
        let mut open_calls: Vec<Departure<CallId>> = Vec::new();
        let departure = |node: NodeId, index| {
            RunStep::private(Segment::Move {
                from: self.nodes[node as usize].control,
                index,
                read: None,
            })
        };
        while !open_calls.is_empty() || Some(node) != tip {
            match self.nodes[node as usize].came {
                Came::Stepped(earlier, run_step) => {
                    run_steps.push(run_step);
                    node = earlier;
                }
                Came::Returned { call, exit } => {
                    run_steps.extend([
                        RunStep::private(Segment::Resume(call.what, exit.what)),
                        departure(exit.node, exit.index),
                    ]);
                    open_calls.push(call);
                    node = exit.node;
                }
                Came::Entered(entry) => {
                    run_steps.push(RunStep::private(Segment::Enter(entry)));
                    let callers = &self.frames[self.nodes[node as usize].frame as usize].callers;
                    let Some(call) = open_calls.pop().or(callers.first().copied()) else {
                        return (run_steps, false);
                    };
                    run_steps.push(departure(call.node, call.index));
                    node = call.node;
                }
            }
        }
        (run_steps, true)
    }
}
