//! Turns the threads, states and laws of a certificate into the checker's own.
//!
//! States that no run reaches are harmless, as they only give the checker more to confirm. They
//! must fit the model well enough for the interpreter to step them.

use dynpar_model::{Name, Reach, Value, VariableKind};
use dynpar_semantics::control::{Address, Control, Frame, Private, Sleep, Strand};
use dynpar_semantics::stores::Stores;

use super::laws::{Laws, Quantity};
use super::state::{Class, Content, Count, Memory, State};
use crate::format;
use crate::rejection::{Rejection, Result};
use crate::threads::{Thread, ThreadId, Threads};

pub(super) struct Reader<'a, 'm> {
    threads: &'a mut Threads<'m>,
    /// The checker's number for each thread that the certificate lists, by its position there.
    pub(super) named: Vec<ThreadId>,
}

impl<'a, 'm> Reader<'a, 'm> {
    pub(super) fn new(threads: &'a mut Threads<'m>, listed: &[format::Thread]) -> Result<Self> {
        let mut reader = Reader { threads, named: Vec::new() };
        for thread in listed {
            let thread = reader.thread(thread)?;
            reader.named.push(reader.threads.number(thread)?);
        }
        Ok(reader)
    }

    fn thread(&mut self, it: &format::Thread) -> Result<Thread> {
        let strands = it.strands.iter().map(|strand| self.strand(strand, &it.strands));
        let strands: Vec<Strand> = strands.collect::<Result<_>>()?;
        let has_parent = |lane: &[u32]| {
            lane.split_last().is_none_or(|it| strands.iter().any(|other| other.lane[..] == *it.1))
        };
        if !strands.is_sorted_by(|a, b| a.lane < b.lane)
            || !strands.iter().all(|it| has_parent(&it.lane))
        {
            return Err(Rejection::Unreadable("the lanes of a thread are out of order".to_owned()));
        }
        let names =
            |words: &Vec<String>| Vec::from_iter(words.iter().map(|it| Name::from(it.as_str())));
        if it.counters.iter().any(|&count| count > u64::MAX.into()) {
            return Err(Rejection::too_large("a counter is"));
        }
        let channels = it.channels.iter().map(|queue| names(queue).into()).collect();
        let stores = Stores { stack: names(&it.stack), counters: it.counters.clone(), channels };
        let mark = |(cell, lane): &(_, Vec<u32>)| {
            Ok((self.threads.variables.read(cell)?, lane[..].into()))
        };
        let marks = it.marks.iter().map(mark).collect::<Result<_>>()?;
        Ok(Thread {
            control: Control { strands, stores, has_stopped: it.stuck },
            marks,
            is_root: it.root,
        })
    }

    fn strand(&mut self, it: &format::Strand, all: &[format::Strand]) -> Result<Strand> {
        self.threads.budget.spend(all.len())?;
        let mut callers: Vec<Frame> =
            it.frames.iter().map(|it| self.frame(it)).collect::<Result<_>>()?;
        let top = callers
            .pop()
            .ok_or_else(|| Rejection::Unreadable("a strand has no frame".to_owned()))?;
        let is_branch = |other: &&format::Strand| {
            other.lane.split_last().is_some_and(|other| other.1 == it.lane)
        };
        let branches = all.iter().filter(is_branch).count();
        let mut strand =
            Strand { callers, branches, idle: it.idle, ..Strand::new(it.lane[..].into(), top) };
        if let Some((condition, routine, edge)) = &it.asleep {
            let (var, code) = (self.threads.variables.read(condition)?, self.routine(routine)?);
            require_fit(
                routine,
                (*edge as usize) < self.threads.interpreter.code(code).routine.edges.len(),
            )?;
            let cell = self.threads.variables.name(var.cell).clone();
            let condition = Address { reach: var.reach, cell };
            strand.sleep = Some(Box::new(Sleep { condition, at: (code, *edge) }));
        }
        Ok(strand)
    }

    fn frame(&mut self, it: &format::Frame) -> Result<Frame> {
        let code = self.routine(&it.routine)?;
        let routine = &self.threads.interpreter.code(code).routine;
        self.threads.budget.spend(routine.slots as usize)?;
        let is_edge = |edge| (edge as usize) < routine.edges.len();
        let are_slots = it.slots.iter().all(|(slot, _)| *slot < routine.slots);
        require_fit(
            &it.routine,
            it.node < routine.nodes && it.inside.is_none_or(is_edge) && are_slots,
        )?;
        let slots = vec![Private::Unset; routine.slots as usize];
        let mut frame = Frame { code, node: it.node, slots, inside: it.inside };
        for (slot, private) in &it.slots {
            frame.slots[*slot as usize] = self.private(private);
        }
        Ok(frame)
    }

    fn private(&mut self, it: &format::Private) -> Private {
        match it {
            format::Private::Value(value) => Private::Value(value.into()),
            format::Private::Closure { procedure, arguments } => {
                let arguments = arguments.iter().map(|argument| self.private(argument)).collect();
                let closures = &mut self.threads.interpreter.closures;
                Private::Procedure(closures.number((procedure.as_str().into(), arguments)))
            }
        }
    }

    fn routine(&mut self, name: &str) -> Result<usize> {
        Ok(self.threads.interpreter.load(&name.into())?)
    }

    fn numbered(&self, position: u32) -> Result<ThreadId> {
        let missing = || Rejection::Unreadable(format!("it has no thread {position}"));
        self.named.get(position as usize).copied().ok_or_else(missing)
    }

    pub(super) fn state(&mut self, it: &format::State) -> Result<State> {
        let mut root = Class { count: Count::ONE, ..self.class(&it.root)? };
        root.prune(self.threads);
        Ok(State { globals: self.memory(&it.globals)?, root })
    }

    fn class(&mut self, it: &format::Class) -> Result<Class> {
        self.threads.budget.spend(1 + it.locals.len())?;
        Ok(Class {
            thread: self.numbered(it.thread)?,
            count: Count { floor: it.count, is_open: it.or_more },
            is_detached: it.detached,
            locals: self.memory(&it.locals)?,
            children: it.children.iter().map(|child| self.class(child)).collect::<Result<_>>()?,
        })
    }

    fn memory(&mut self, it: &format::Memory) -> Result<Memory> {
        let mut memory = Memory::default();
        for (name, content) in it {
            let var = self.threads.variables.read(name)?;
            let content = match content {
                format::Content::Is(value) => Content::Is(value.into()),
                format::Content::AtLeast { at_least } => Content::AtLeast(*at_least),
            };
            let is_right = match self.threads.variables.kind(var.cell) {
                VariableKind::Nat => content.floor() >= Some(0),
                VariableKind::Plain => matches!(content, Content::Is(_)),
                VariableKind::Mutex | VariableKind::Condition | VariableKind::Thread => {
                    content == Content::Is(Value::Symbol(format::SOMEBODY.into()))
                }
            };
            require_fit(&name.0, is_right && var.reach != Reach::Parent)?;
            memory.set(var.cell, content, &self.threads.variables);
        }
        Ok(memory)
    }

    pub(super) fn laws(&mut self, listed: &[format::Law]) -> Result<Laws> {
        let mut laws = Laws::default();
        laws.count = listed.len();
        for (number, law) in listed.iter().enumerate() {
            for (quantity, weight) in law {
                let quantity = match quantity {
                    format::Quantity::Threads(it) => Quantity::Threads(self.numbered(*it)?),
                    format::Quantity::Ended(it) => Quantity::Ended(self.numbered(*it)?),
                    format::Quantity::Own(it) => Quantity::Own(self.numbered(*it)?),
                    format::Quantity::Nat(it) => {
                        Quantity::Nat(self.threads.variables.read(it)?.cell)
                    }
                    format::Quantity::Holds(it, value) => {
                        Quantity::Holds(self.threads.variables.read(it)?.cell, value.into())
                    }
                };
                // Two threads that differ only in dead variables are one here, and count once.
                let weights = laws.weights.entry(quantity).or_default();
                weights.pop_if(|last| last.0 == number);
                weights.push((number, *weight));
            }
        }
        Ok(laws)
    }
}

fn require_fit(name: &str, fits: bool) -> Result<()> {
    if fits { Ok(()) } else { Err(Rejection::unfit(format!("it was made for another `{name}`"))) }
}
