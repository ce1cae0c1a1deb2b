//! Saturation: explores each call that the flow analysis asks for, with its closures known only by
//! their behaviour, and proves a claim for each outcome that no claim gives yet.
//!
//! A claim is true whether or not its call can happen. When nothing is left to explore, the claims
//! account for every run, so news that the thread's own call does not bring cannot come.

use std::rc::Rc;

use dynpar_model::Answer;
use rustc_hash::FxHashMap;

use super::claims::{Argument, Outcome, Situation};
use super::flow::{Demand, Target};
use super::graph::{Caller, CallerId, Came, FrameId, Graph, Node, NodeId, THREAD, Task};
use super::knowledge::Knowledge;
use super::proof::Proof;
use crate::class::{Next, Product, SideState, Stride, Transition};
use crate::control::{CallId, Control, Entry};
use crate::crowd::News;

pub(super) struct Saturation {
    entry: Entry,
    pub(super) knowledge: Knowledge,
    graph: Graph,
    transitions: FxHashMap<(Control, SideState), Rc<[Transition]>>,
    /// The news that the thread can bring, for the owner to take.
    pub(super) goals: Vec<(News, Proof)>,
}

impl Saturation {
    pub(super) fn new(product: &mut Product, entry: Entry) -> Answer<Self> {
        let mut saturation = Saturation {
            entry,
            knowledge: Knowledge::new(product.machine),
            graph: Graph::default(),
            transitions: FxHashMap::default(),
            goals: Vec::new(),
        };
        saturation.begin(product)?;
        Ok(saturation)
    }

    fn begin(&mut self, product: &mut Product) -> Answer<()> {
        self.graph = Graph::default();
        self.knowledge.forget_flow();
        let situation = Situation { state: product.side.start(), is_last: true };
        self.graph.frames.id((0, self.knowledge.claims.arguments.id(Vec::new()), situation, true));
        let control = product.machine.enter(self.entry)?;
        let came = Came::Entered(self.entry);
        self.add(product, Node { frame: THREAD, control, state: situation.state, came })
    }

    /// Does one task. False once there is nothing more to prove.
    pub(super) fn advance(&mut self, product: &mut Product) -> Answer<bool> {
        let Knowledge { flow, terms, .. } = &mut self.knowledge;
        if let Some(demand) = flow.next_demand(terms, &product.budget)? {
            return self.open(product, demand).map(|()| true);
        }
        match self.graph.tasks.pop_front() {
            Some(Task::Expand(node)) => self.expand(product, node)?,
            Some(Task::Call(caller)) => self.call(product, caller)?,
            None => return self.next_wave(product),
        }
        Ok(true)
    }

    /// As closures come to do more, the calls that were given their former behaviours are of no
    /// more use. Starting afresh whenever the graph has doubled sheds them at little cost.
    fn next_wave(&mut self, product: &mut Product) -> Answer<bool> {
        let grown = self.knowledge.publish(&product.budget)?;
        let graph = &mut self.graph;
        if grown.is_empty() && graph.behind.is_empty() {
            return Ok(false);
        }
        if graph.nodes.len() > 2 * *graph.fresh_size.get_or_insert(graph.nodes.len()) {
            return self.begin(product).map(|()| true);
        }
        graph.wave += 1;
        for routine in grown {
            graph.fall_behind(routine, &product.budget)?;
        }
        graph.catch_up();
        Ok(true)
    }

    fn open(&mut self, product: &mut Product, demand: Demand) -> Answer<()> {
        let Demand { routine, arguments, situation } = demand;
        let Knowledge { claims, terms, .. } = &mut self.knowledge;
        let arguments = claims.arguments.id(arguments);
        let (frame, true) = self.graph.frames.insert((routine, arguments, situation, false)) else {
            return Ok(());
        };
        let values = claims.arguments[arguments].iter().map(|argument| match *argument {
            Argument::Value(value) => Some(terms.values[value].clone()),
            Argument::Procedure(_) => None,
        });
        let name = product.machine.process().routines[routine as usize].name.clone();
        let entry = product.machine.procedure(&name, &values.collect::<Vec<_>>())?;
        let (control, came) = (product.machine.enter(entry)?, Came::Entered(entry));
        self.add(product, Node { frame, control, state: situation.state, came })
    }

    fn add(&mut self, product: &mut Product, node: Node) -> Answer<()> {
        product.budget.spend(2)?;
        let key = (node.frame, node.control, product.side.kin(node.state));
        let rivals = self.graph.seen.entry(key).or_default();
        if rivals.contains(&node.state) {
            return Ok(());
        }
        for &rival in rivals.iter().rev() {
            if product.side.covers(rival, node.state)? {
                return Ok(());
            }
        }
        rivals.push(node.state);
        self.graph.tasks.push_back(Task::Expand(self.graph.nodes.len() as NodeId));
        self.graph.nodes.push(node);
        Ok(())
    }

    fn transitions(
        &mut self,
        product: &mut Product,
        (control, state): (Control, SideState),
    ) -> Answer<Rc<[Transition]>> {
        if let Some(known) = self.transitions.get(&(control, state)) {
            return Ok(known.clone());
        }
        let found: Rc<[Transition]> = product.transitions(control, state)?.into();
        self.transitions.insert((control, state), found.clone());
        Ok(found)
    }

    fn expand(&mut self, product: &mut Product, node: NodeId) -> Answer<()> {
        let Node { frame, control, state, .. } = self.graph.nodes[node as usize];
        let (.., situation, _) = self.graph.frames[frame];
        for transition in self.transitions(product, (control, state))?.iter() {
            let came = Came::Stepped(node, transition.stride);
            if product.is_goal(transition) {
                self.conclude(product, frame, came, Outcome::Brings(transition.stride.news()))?;
            }
            match transition.next {
                Next::At(control, state) => {
                    self.add(product, Node { frame, control, state, came })?
                }
                Next::Call(call) => self.add_caller(product, node, transition.stride, call)?,
                Next::Return(exit) if !situation.is_last => {
                    self.conclude(product, frame, came, Outcome::Returns(exit, state))?;
                }
                Next::Return(_) | Next::Nowhere => {}
            }
        }
        Ok(())
    }

    fn add_caller(
        &mut self,
        product: &mut Product,
        node: NodeId,
        stride: Stride,
        call: CallId,
    ) -> Answer<()> {
        let Node { frame, state, .. } = self.graph.nodes[node as usize];
        let (routine, within, Situation { is_last, .. }, _) = self.graph.frames[frame];
        let site = self.knowledge.terms.site(product.machine, routine, call, stride.leg)?;
        let situation = Situation { state, is_last: is_last && site.is_tail };
        let id = self.graph.callers.len() as CallerId;
        let ((target, _), arguments) =
            self.knowledge.evaluate(site.term, within, &product.budget)?;
        if let Target::Named(callee) = target {
            let opening = self.knowledge.opening(callee, arguments, situation);
            self.graph.calling.entry(opening).or_default().push(id);
        }
        for &passed in &site.passes {
            self.graph.passing.entry(passed).or_default().push(id);
        }
        let (born, is_queued, is_behind) = (self.graph.wave, false, false);
        self.graph.callers.push(Caller {
            node,
            stride,
            call,
            site,
            situation,
            is_queued,
            born,
            is_behind,
        });
        self.call(product, id)
    }

    fn call(&mut self, product: &mut Product, id: CallerId) -> Answer<()> {
        let caller = &mut self.graph.callers[id as usize];
        caller.is_queued = false;
        let (call, situation, term) = (caller.call, caller.situation, caller.site.term);
        let frame = self.graph.nodes[caller.node as usize].frame;
        let (knowledge, budget) = (&mut self.knowledge, &product.budget);
        let (application, arguments) =
            knowledge.evaluate(term, self.graph.frames[frame].1, budget)?;
        knowledge.flow.add_call(application, situation);
        for (_, outcome) in knowledge.outcomes(application.0, arguments, situation, budget)? {
            match outcome {
                Outcome::Returns(exit, state) => {
                    let control = product.machine.resume(call, exit)?;
                    let came = Came::Called(id, outcome);
                    self.add(product, Node { frame, control, state, came })?;
                }
                Outcome::Brings(news) if product.side.wants(news) => {
                    self.conclude(product, frame, Came::Called(id, outcome), outcome)?;
                }
                Outcome::Brings(_) => {}
            }
        }
        Ok(())
    }

    fn conclude(
        &mut self,
        product: &Product,
        frame: FrameId,
        came: Came,
        outcome: Outcome,
    ) -> Answer<()> {
        if !self.graph.outcomes.insert((frame, outcome)) {
            return Ok(());
        }
        let ((routine, within, situation, _), budget) = (self.graph.frames[frame], &product.budget);
        if let (THREAD, Outcome::Brings(news)) = (frame, outcome) {
            let path = self.graph.path(came, &mut self.knowledge.claims);
            let (proof, _) = self.knowledge.prove(path, within, budget)?;
            self.goals.push((news, proof));
            return Ok(());
        }
        let known = self.knowledge.outcomes(Target::Named(routine), within, situation, budget)?;
        if known.iter().any(|(_, known)| *known == outcome) {
            return Ok(());
        }
        let path = self.graph.path(came, &mut self.knowledge.claims);
        budget.spend(path.len())?;
        self.knowledge.learn((routine, within, situation), path, outcome, budget)?;
        let opening = self.knowledge.opening(routine, within, situation);
        let callers = self.graph.calling.get(&opening).cloned().unwrap_or_default();
        callers.iter().for_each(|&caller| self.graph.wake(caller));
        budget.spend(callers.len() / 8)
    }
}
