//! Saturation: explores each call that the flow analysis asks for, with its closures known only by
//! their behaviour, and proves a claim for each outcome that no claim gives yet.
//!
//! Soundness: a claim is true whether or not its call can happen. The search ends only when no
//! behaviour has grown and no caller is behind. The claims then account for every run, so the
//! thread can bring no effect that is not proved of its own call.

use std::rc::Rc;

use dynpar_model::Answer;
use rustc_hash::FxHashMap;

use super::claims::{Argument, Context, Outcome};
use super::flow::{Demand, Target};
use super::graph::{Caller, CallerId, Came, FrameId, Graph, Node, NodeId, THREAD, Task};
use super::knowledge::Knowledge;
use super::proof::Proof;
use crate::class::{EnvState, Next, Product, RunStep, Transition};
use crate::control::{CallId, Control, Entry};
use crate::crowd::EffectSet;

pub(super) struct Saturation {
    entry: Entry,
    pub(super) knowledge: Knowledge,
    graph: Graph,
    transitions: FxHashMap<(Control, EnvState), Rc<[Transition]>>,
    /// Effects that the thread has been proved to bring, each with its proof, and not yet reported.
    pub(super) goals: Vec<(EffectSet, Proof)>,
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
        let context = Context { state: product.env.start(), is_last: true };
        self.graph.frames.id((0, self.knowledge.claims.arguments.id(Vec::new()), context, true));
        let control = product.machine.enter(self.entry)?;
        let came = Came::Entered(self.entry);
        self.add(product, Node { frame: THREAD, control, state: context.state, came })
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
            None => return self.next_round(product),
        }
        Ok(true)
    }

    /// Publishes the new claims, and wakes the calls that they bear on. False if there are none.
    ///
    /// As closures come to do more, the calls that were explored with their former behaviours are
    /// of no more use. Starting afresh whenever the graph has doubled drops them at little cost.
    fn next_round(&mut self, product: &mut Product) -> Answer<bool> {
        let grown = self.knowledge.publish(&product.budget)?;
        let graph = &mut self.graph;
        if grown.is_empty() && graph.behind.is_empty() {
            return Ok(false);
        }
        if graph.nodes.len() > 2 * *graph.fresh_size.get_or_insert(graph.nodes.len()) {
            return self.begin(product).map(|()| true);
        }
        graph.round += 1;
        for routine in grown {
            graph.fall_behind(routine, &product.budget)?;
        }
        graph.catch_up();
        Ok(true)
    }

    fn open(&mut self, product: &mut Product, demand: Demand) -> Answer<()> {
        let Demand { routine, arguments, context } = demand;
        let Knowledge { claims, terms, .. } = &mut self.knowledge;
        let arguments = claims.arguments.id(arguments);
        let (frame, true) = self.graph.frames.insert((routine, arguments, context, false)) else {
            return Ok(());
        };
        let values = claims.arguments[arguments].iter().map(|argument| match *argument {
            Argument::Value(value) => Some(terms.values[value].clone()),
            Argument::Procedure(_) => None,
        });
        let name = product.machine.process().routines[routine as usize].name.clone();
        let entry = product.machine.procedure(&name, &values.collect::<Vec<_>>())?;
        let (control, came) = (product.machine.enter(entry)?, Came::Entered(entry));
        self.add(product, Node { frame, control, state: context.state, came })
    }

    fn add(&mut self, product: &mut Product, node: Node) -> Answer<()> {
        product.budget.spend(2)?;
        let key = (node.frame, node.control, product.env.bucket(node.state));
        let rivals = self.graph.seen.entry(key).or_default();
        if rivals.contains(&node.state) {
            return Ok(());
        }
        for &rival in rivals.iter().rev() {
            if product.env.covers(rival, node.state)? {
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
        (control, state): (Control, EnvState),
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
        let (.., context, _) = self.graph.frames[frame];
        for transition in self.transitions(product, (control, state))?.iter() {
            let came = Came::Stepped(node, transition.run_step);
            if product.is_goal(transition) {
                self.conclude(
                    product,
                    frame,
                    came,
                    Outcome::Brings(transition.run_step.effect_set()),
                )?;
            }
            match transition.next {
                Next::At(control, state) => {
                    self.add(product, Node { frame, control, state, came })?
                }
                Next::Call(call) => self.add_caller(product, node, transition.run_step, call)?,
                Next::Return(exit) if !context.is_last => {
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
        run_step: RunStep,
        call: CallId,
    ) -> Answer<()> {
        let Node { frame, state, .. } = self.graph.nodes[node as usize];
        let (routine, within, Context { is_last, .. }, _) = self.graph.frames[frame];
        let site = self.knowledge.terms.site(product.machine, routine, call, run_step.segment)?;
        let context = Context { state, is_last: is_last && site.is_tail };
        let id = self.graph.callers.len() as CallerId;
        let ((target, _), arguments) =
            self.knowledge.evaluate(site.term, within, &product.budget)?;
        if let Target::Named(callee) = target {
            let call_key = self.knowledge.call_key(callee, arguments, context);
            self.graph.calling.entry(call_key).or_default().push(id);
        }
        for &passed in &site.passes {
            self.graph.passing.entry(passed).or_default().push(id);
        }
        let (born, is_queued, is_behind) = (self.graph.round, false, false);
        self.graph.callers.push(Caller {
            node,
            run_step,
            call,
            site,
            context,
            is_queued,
            born,
            is_behind,
        });
        self.call(product, id)
    }

    fn call(&mut self, product: &mut Product, id: CallerId) -> Answer<()> {
        let caller = &mut self.graph.callers[id as usize];
        caller.is_queued = false;
        let (call, context, term) = (caller.call, caller.context, caller.site.term);
        let frame = self.graph.nodes[caller.node as usize].frame;
        let (knowledge, budget) = (&mut self.knowledge, &product.budget);
        let (application, arguments) =
            knowledge.evaluate(term, self.graph.frames[frame].1, budget)?;
        knowledge.flow.add_call(application, context);
        for (_, outcome) in knowledge.outcomes(application.0, arguments, context, budget)? {
            match outcome {
                Outcome::Returns(exit, state) => {
                    let control = product.machine.resume(call, exit)?;
                    let came = Came::Called(id, outcome);
                    self.add(product, Node { frame, control, state, came })?;
                }
                Outcome::Brings(effect_set) if product.env.wants(effect_set) => {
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
        let ((routine, within, context, _), budget) = (self.graph.frames[frame], &product.budget);
        if let (THREAD, Outcome::Brings(effect_set)) = (frame, outcome) {
            let path = self.graph.path(came, &mut self.knowledge.claims);
            let (proof, _) = self.knowledge.prove(path, within, budget)?;
            self.goals.push((effect_set, proof));
            return Ok(());
        }
        let known = self.knowledge.outcomes(Target::Named(routine), within, context, budget)?;
        if known.iter().any(|(_, known)| *known == outcome) {
            return Ok(());
        }
        let path = self.graph.path(came, &mut self.knowledge.claims);
        budget.spend(path.len())?;
        self.knowledge.learn((routine, within, context), path, outcome, budget)?;
        let call_key = self.knowledge.call_key(routine, within, context);
        let callers = self.graph.calling.get(&call_key).cloned().unwrap_or_default();
        callers.iter().for_each(|&caller| self.graph.wake(caller));
        budget.spend(callers.len() / 8)
    }
}
