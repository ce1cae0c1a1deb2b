//! Builds the automaton of a child that has finitely many ways to begin a call. It explores the
//! child against an open environment, and each transition becomes an edge with the letter that it
//! emits.

use dynpar_model::table::Table;
use dynpar_model::{Answer, Budget, Start};
use rustc_hash::FxHashMap;

use super::calls::{Body, Splice, Yield, resolve};
use super::open::Open;
use crate::class::{EnvState, Next, Product, Transition};
use crate::control::{Bindings, CallId, Control, Entry, Exit, Linker, Machine};
use crate::crowd::{EffectSet, NO_EFFECTS, Owner, StateSpace};
use crate::recipes::{Nfa, Order, StateId};

pub(super) fn build<'a>(
    space: &mut StateSpace<'a>,
    machine: &mut Machine<'a>,
    owner: &Owner,
    starts: &[Start],
    linker: &mut dyn Linker,
    budget: &Budget<'a>,
) -> Answer<(Nfa, Order)> {
    let mut env = Open { space, owner };
    let mut product = Product { machine, env: &mut env, budget: budget.clone() };
    let mut explorer = Explorer {
        linker,
        frames: vec![Frame::default()],
        frame_ids: FxHashMap::default(),
        ids: FxHashMap::default(),
        pending: Vec::new(),
    };
    for start in starts {
        let (entry, state) = (product.machine.start(start)?, product.env.start());
        explorer.begin(&mut product, 0, entry, state)?;
    }
    while let Some(node) = explorer.pending.pop() {
        for transition in product.transitions(node.control, node.state)? {
            explorer.record(&mut product, node, transition)?;
        }
    }
    let forgotten = &owner.process.forgotten;
    let bodies = explorer.frames.into_iter().map(|mut frame| {
        if !forgotten.is_empty() {
            let nfa = &mut frame.body.nfa;
            nfa.silence(|it| forgotten.contains(&space.alphabet.name_cell(it.cell).cell.variable));
        }
        for (effect_set, leaf) in frame.leaves {
            let effects = space.effects(effect_set).iter().map(|effect| Yield::Effect(*effect));
            frame.body.nfa.states[leaf as usize].offers.extend(effects);
        }
        frame.body
    });
    resolve(bodies.collect(), &owner.process, budget)
}

#[derive(Clone, Copy)]
struct Node {
    frame: u32,
    id: StateId,
    control: Control,
    state: EnvState,
}

/// A call that waits: its frame, and which of that frame's splices it is.
#[derive(Clone, Copy)]
struct Caller {
    frame: u32,
    splice: usize,
    call: CallId,
}

/// All calls with the same entry, closures and configuration. Frame 0 is the thread itself.
#[derive(Default)]
struct Frame {
    bindings: Bindings,
    body: Body,
    /// A state for each set of effects, whose offers are filled in once the exploring is over.
    leaves: FxHashMap<EffectSet, StateId>,
    exits: Table<(Exit, EnvState)>,
    callers: Vec<Caller>,
}

struct Explorer<'l> {
    linker: &'l mut dyn Linker,
    frames: Vec<Frame>,
    frame_ids: FxHashMap<(Entry, Bindings, EnvState), u32>,
    ids: FxHashMap<(u32, Control, EnvState), StateId>,
    pending: Vec<Node>,
}

impl Explorer<'_> {
    fn begin(
        &mut self,
        product: &mut Product,
        frame: u32,
        entry: Entry,
        state: EnvState,
    ) -> Answer<()> {
        let start = self.node(frame, product.machine.enter(entry)?, state);
        self.frames[frame as usize].body.nfa.starts.push(Some(start));
        Ok(())
    }

    fn node(&mut self, frame: u32, control: Control, state: EnvState) -> StateId {
        *self.ids.entry((frame, control, state)).or_insert_with(|| {
            let id = self.frames[frame as usize].body.nfa.add_state();
            self.pending.push(Node { frame, id, control, state });
            id
        })
    }

    fn record(&mut self, product: &mut Product, from: Node, transition: Transition) -> Answer<()> {
        let mut onward = None;
        match transition.next {
            Next::At(control, state) => onward = Some(self.node(from.frame, control, state)),
            Next::Call(call) => self.call(product, from, call)?,
            Next::Return(exit) if from.frame > 0 => self.leave(product, from, exit)?,
            Next::Return(_) | Next::Nowhere => {}
        }
        let Frame { body, leaves, .. } = &mut self.frames[from.frame as usize];
        let effect_set = transition.run_step.effect_set();
        let leaf = (effect_set != NO_EFFECTS)
            .then(|| *leaves.entry(effect_set).or_insert_with(|| body.nfa.add_state()));
        let (state, targets) =
            (&mut body.nfa.states[from.id as usize], onward.into_iter().chain(leaf));
        match transition.run_step.response.and_then(|(_, _, response)| response.emits) {
            Some(letter) => state.edges.extend(targets.map(|to| (letter, to))),
            None => state.silent.extend(targets),
        }
        Ok(())
    }

    fn call(&mut self, product: &mut Product, from: Node, call: CallId) -> Answer<()> {
        let caller = self.frames[from.frame as usize].bindings;
        let (entry, bindings) = self.linker.link(product.machine, call, caller)?;
        let fresh = self.frames.len() as u32;
        let callee = *self.frame_ids.entry((entry, bindings, from.state)).or_insert(fresh);
        if callee == fresh {
            self.frames.push(Frame { bindings, ..Frame::default() });
            self.begin(product, callee, entry, from.state)?;
        }
        let splices = &mut self.frames[from.frame as usize].body.splices;
        splices.push(Splice { from: from.id, callee, returns: Vec::new() });
        let caller = Caller { frame: from.frame, splice: splices.len() - 1, call };
        self.frames[callee as usize].callers.push(caller);
        for (exit, state) in self.frames[callee as usize].exits.iter().copied().collect::<Vec<_>>()
        {
            self.resume(product, caller, exit, state)?;
        }
        Ok(())
    }

    fn leave(&mut self, product: &mut Product, from: Node, exit: Exit) -> Answer<()> {
        let frame = &mut self.frames[from.frame as usize];
        let (number, new) = frame.exits.insert((exit, from.state));
        frame.body.nfa.states[from.id as usize].offers.push(Yield::Return(number));
        if new {
            for caller in frame.callers.clone() {
                self.resume(product, caller, exit, from.state)?;
            }
        }
        Ok(())
    }

    fn resume(
        &mut self,
        product: &mut Product,
        caller: Caller,
        exit: Exit,
        state: EnvState,
    ) -> Answer<()> {
        let to = self.node(caller.frame, product.machine.resume(caller.call, exit)?, state);
        self.frames[caller.frame as usize].body.splices[caller.splice].returns.push(to);
        Ok(())
    }
}
