//! Tours: a few real runs that go to as many places of a model as they can, to show which are live.
//!
//! The threads take turns in a ring. Each goes on until it has done something that others can tell.
//! If it gets stuck before that, as at an `await`, it is put back, and tries again in the next lap.
//! At a branch it takes each way in turn, as in a rotor-router walk.
//!
//! Soundness: every step is the interpreter's. The steps that are taken back changed nothing but
//! their own thread, so the run is real both with them and without.

use std::ops::ControlFlow;

use dynpar_model::{Action, Answer, Budget, Node, Program, Routine, SyncOp};
use dynpar_semantics::control::Strand;
use dynpar_semantics::interpreter::Interpreter;
use dynpar_semantics::machine::Machine;
use dynpar_semantics::outcome::{Effect, SyncEffect};
use dynpar_semantics::schedule::{Choice, Lane, ThreadId, Turn};
use fastrand::Rng;

/// The work of one step, without the copying of its thread.
const STEP: usize = 4;
/// How many values of a type are tried.
const VALUES: usize = 64;
/// A thread keeps its steps after this many, even if nobody could tell them.
const LONGEST_STRIDE: usize = 1024;
/// Most strides are shorter than this, and need no test for a cycle.
const FIRST_LANDMARK: usize = 8;
/// How many strides a thread takes in a row, in the first run. Later runs vary it.
const STRIDES: u32 = 16;
/// The patience is enough for this many runs that see nothing new.
const DULL_RUNS: u64 = 3;

/// What a run has done in a routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sight {
    /// A thread was at the node.
    Node(Node),
    /// A thread took the edge at this position, and came to its end.
    Edge(u32),
}

/// Tells `saw` of each sight once, until it has seen enough. The tour also ends once it has seen
/// nothing new for `patience` work, and half as much again as it had taken before.
pub fn tour(
    program: &dyn Program,
    patience: u64,
    budget: &Budget,
    saw: &mut dyn FnMut(&Routine, Sight) -> ControlFlow<()>,
) -> Answer<()> {
    let mut tour = Tour {
        interpreter: Interpreter::new(program),
        atlas: Atlas { routines: Vec::new(), saw, is_enough: false, sights: 0 },
        dice: Rng::with_seed(0),
        run: 0,
        begun: budget.spent(),
        end: budget.spent().saturating_add(patience),
        patience,
        budget,
    };
    while !tour.is_over() {
        tour.make_a_run()?;
        tour.run += 1;
    }
    Ok(())
}

struct Tour<'a> {
    interpreter: Interpreter<'a>,
    atlas: Atlas<'a>,
    dice: Rng,
    /// How many runs came before this one.
    run: u32,
    /// The budget's reading at the beginning, and that at which to give up.
    begun: u64,
    end: u64,
    patience: u64,
    budget: &'a Budget<'a>,
}

/// How a thread's attempt to do something came out.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Stride {
    Taken,
    TakenBack,
    /// It got stuck in an atomic step that had changed memory, so the run cannot go on.
    Fatal,
}

impl Tour<'_> {
    fn is_over(&self) -> bool {
        self.atlas.is_enough || self.budget.spent() > self.end
    }

    fn make_a_run(&mut self) -> Answer<()> {
        self.budget.spend(STEP)?;
        let mut machine = Machine::new(&mut self.interpreter)?;
        let (mut has_moved, mut last_news) = (true, self.budget.spent());
        while has_moved && self.budget.spent() - last_news <= self.patience / DULL_RUNS {
            let sights = self.atlas.sights;
            has_moved = false;
            // A child moves in the next lap, so that a cycle of spawns does not hold this one up.
            for thread in 0..machine.threads.len() {
                match self.take_turn(&mut machine, thread)? {
                    Stride::Taken | Stride::TakenBack if self.is_over() => return Ok(()),
                    Stride::Taken => has_moved = true,
                    Stride::TakenBack => {}
                    Stride::Fatal => return Ok(()),
                }
            }
            if self.atlas.sights > sights {
                last_news = self.budget.spent();
            }
        }
        Ok(())
    }

    /// Lets each branch of a thread take some strides.
    fn take_turn(&mut self, machine: &mut Machine, thread: usize) -> Answer<Stride> {
        let (mut outcome, mut strand) = (Stride::TakenBack, 0);
        self.budget.spend(1)?;
        while let Some(Strand { lane, .. }) = machine.threads[thread].control.strands.get(strand) {
            let lane = lane.clone();
            let strides = if self.run == 0 { STRIDES } else { self.dice.u32(..4).pow(2) };
            if strides == 0 {
                // It rests of its own accord, which is no reason to end the run.
                outcome = Stride::Taken;
            }
            for _ in 0..strides {
                let sights = self.atlas.sights;
                let stride = self.stride(machine, thread, &lane)?;
                if self.atlas.sights > sights {
                    let now = self.budget.spent();
                    self.end = (now + (now - self.begun) / 2).saturating_add(self.patience);
                }
                match stride {
                    Stride::Taken if !self.is_over() => outcome = stride,
                    Stride::Taken | Stride::TakenBack => break,
                    Stride::Fatal => return Ok(stride),
                }
            }
            strand += 1;
        }
        Ok(outcome)
    }

    /// Takes steps in one lane, up to the end of one that other threads can tell.
    fn stride(&mut self, machine: &mut Machine, thread: usize, lane: &Lane) -> Answer<Stride> {
        let before = machine.threads[thread].control.clone();
        self.budget.spend(before.weight())?;
        let (mut has_effect, mut landmark) = (false, None);
        for steps in 0..usize::MAX {
            let control = &machine.threads[thread].control;
            let strand = control.position(lane).map(|at| &control.strands[at]);
            strand.into_iter().for_each(|it| self.atlas.note_place(&self.interpreter, it));
            let can_pause = steps > 0
                && machine.in_atomic.is_none()
                && strand.is_none_or(|it| it.sleep.is_none());
            let has_forked = control.strands.len() != before.strands.len();
            // Later runs also let other threads come between two reads.
            let is_long = steps >= LONGEST_STRIDE || self.run > 1 && self.dice.u8(..8) == 0;
            if can_pause && (has_effect || has_forked || is_long) {
                return Ok(Stride::Taken);
            }
            // A thread that spins is waiting too. This is Brent's way to find a cycle.
            if self.is_over() || !has_effect && landmark.as_ref() == Some(control) {
                break;
            }
            if steps >= FIRST_LANDMARK && steps.is_power_of_two() {
                landmark = Some(control.clone());
            }
            let Some(strand) = strand else { break };
            let Some(choice) = self.choose(strand, thread == 0)? else { break };
            let Some(effect) = self.step(machine, thread, choice)? else { break };
            has_effect |= is_told(&effect);
        }
        if has_effect {
            return Ok(Stride::Fatal);
        }
        (machine.threads[thread].control, machine.in_atomic) = (before, None);
        Ok(Stride::TakenBack)
    }

    fn choose(&mut self, strand: &Strand, is_root: bool) -> Answer<Option<Choice>> {
        let (mut choices, _) = self.interpreter.choices(strand, is_root, VALUES)?;
        self.budget.spend(choices.len())?;
        if choices.len() < 2 {
            return Ok(choices.pop());
        }
        let marks = self.atlas.marks(&self.interpreter, strand.top.code);
        let rotor = &mut marks.rotors[strand.top.node as usize];
        *rotor += 1;
        let at = Some(*rotor - 1).filter(|&it| it < choices.len());
        Ok(Some(choices.swap_remove(at.unwrap_or_else(|| self.dice.usize(..choices.len())))))
    }

    /// `None` if the thread cannot take the step, or is stopped by it.
    fn step(
        &mut self,
        machine: &mut Machine,
        thread: usize,
        choice: Choice,
    ) -> Answer<Option<Effect>> {
        let place = |machine: &Machine, lane: &Lane| {
            let control = &machine.threads[thread].control;
            let strand = &control.strands[control.position(lane)?];
            Some((strand.top.code, strand.callers.len(), is_at_its_node(strand)))
        };
        let Some(from @ (code, ..)) = place(machine, &choice.lane) else { return Ok(None) };
        let (mut turn, threads) = (Turn::new(thread as ThreadId, choice), machine.threads.len());
        let edge = self.interpreter.code(code).routine.edges.get(turn.choice.edge as usize);
        let action = edge.filter(|_| from.2).map(|edge| &edge.action);
        if let Some(action) = action.filter(|action| action.children().is_some()) {
            let has_twins = self.run > 0 && matches!(action, Action::Spawn { .. });
            let children = if has_twins { self.dice.usize(1..=3) } else { 1 };
            turn.children.extend((threads..threads + children).map(|it| it as ThreadId));
        }
        let asks_all = matches!(action, Some(Action::Sync(SyncOp::Join | SyncOp::Notify { .. })));
        self.budget
            .spend(STEP * (1 + turn.children.len()) + usize::from(asks_all) * threads / 16)?;
        let Ok(outcome) = machine.take(&mut self.interpreter, &turn) else { return Ok(None) };
        if from.2 && place(machine, &turn.choice.lane) == Some(from) {
            self.atlas.note(&self.interpreter, code, Sight::Edge(turn.choice.edge));
        }
        Ok((!machine.threads[thread].control.has_stopped).then_some(outcome.effect))
    }
}

/// Whether the strand stands at its node, and does not have to wake or to join its branches first.
fn is_at_its_node(strand: &Strand) -> bool {
    strand.branches == 0 && strand.asleep_on().is_none()
}

/// Whether a step changes more than its own thread.
fn is_told(effect: &Effect) -> bool {
    let wakes = matches!(effect, Effect::Sync(SyncEffect::Wake(_)));
    effect.starts().is_some() || !wakes && effect.access().is_some_and(|(.., changes)| changes)
}

/// What has been seen of each routine, by its position in the interpreter.
struct Atlas<'a> {
    routines: Vec<Marks>,
    saw: &'a mut dyn FnMut(&Routine, Sight) -> ControlFlow<()>,
    is_enough: bool,
    sights: usize,
}

struct Marks {
    nodes: Vec<bool>,
    edges: Vec<bool>,
    /// How often a choice has been made at each node.
    rotors: Vec<usize>,
}

impl Atlas<'_> {
    fn marks(&mut self, interpreter: &Interpreter<'_>, code: usize) -> &mut Marks {
        for next in self.routines.len()..=code {
            let Routine { nodes, edges, .. } = &*interpreter.code(next).routine;
            let (nodes, edges) = (vec![false; *nodes as usize], vec![false; edges.len()]);
            self.routines.push(Marks { rotors: vec![0; nodes.len()], nodes, edges });
        }
        &mut self.routines[code]
    }

    fn note_place(&mut self, interpreter: &Interpreter<'_>, strand: &Strand) {
        if is_at_its_node(strand) {
            self.note(interpreter, strand.top.code, Sight::Node(strand.top.node));
        }
    }

    fn note(&mut self, interpreter: &Interpreter<'_>, code: usize, sight: Sight) {
        let marks = self.marks(interpreter, code);
        let is_seen = match sight {
            Sight::Node(node) => &mut marks.nodes[node as usize],
            Sight::Edge(position) => &mut marks.edges[position as usize],
        };
        if !std::mem::replace(is_seen, true) {
            self.sights += 1;
            self.is_enough |= (self.saw)(&interpreter.code(code).routine, sight).is_break();
        }
    }
}
