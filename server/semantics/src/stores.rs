//! An automaton's stack, counters and lossy channels.

use std::collections::VecDeque;

use dynpar_model::{Automaton, Name, StoreOp};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stores {
    /// The top is last.
    pub stack: Vec<Name>,
    /// Wide enough that no run which fits in memory overflows one.
    pub counters: Vec<u128>,
    /// The oldest message is first.
    pub channels: Vec<VecDeque<Name>>,
}

impl Stores {
    /// The initial stores, with this stack word, top first.
    pub fn new(automaton: &Automaton, stack: &[Name]) -> Self {
        Stores {
            stack: stack.iter().rev().cloned().collect(),
            counters: automaton.counters.iter().map(|(_, initial)| u128::from(*initial)).collect(),
            channels: vec![VecDeque::new(); automaton.channels.len()],
        }
    }

    /// The most that any one store holds.
    pub fn size(&self) -> usize {
        let counts = self.counters.iter().map(|&count| count.try_into().unwrap_or(usize::MAX));
        counts.chain(self.channels.iter().map(VecDeque::len)).fold(self.stack.len(), usize::max)
    }

    /// Gives `None` if the operation is not possible. The stores may then be partly changed.
    pub fn apply(&mut self, operation: &StoreOp) -> Option<()> {
        match operation {
            StoreOp::Stack { pop, push } => {
                for symbol in pop {
                    self.stack.pop().filter(|top| top == symbol)?;
                }
                self.stack.extend(push.iter().rev().cloned());
            }
            StoreOp::Add { counter, amount } => {
                *self.counters.get_mut(*counter as usize)? += u128::from(*amount);
            }
            StoreOp::Take { counter, amount } => {
                let count = self.counters.get_mut(*counter as usize)?;
                *count = count.checked_sub(u128::from(*amount))?;
            }
            StoreOp::Send { channel, message } => {
                self.channels.get_mut(*channel as usize)?.push_back(message.clone());
            }
            // Losing a message any sooner than this would allow nothing more.
            StoreOp::Receive { channel, message } => {
                let queue = self.channels.get_mut(*channel as usize)?;
                while queue.pop_front()? != *message {}
            }
        }
        Some(())
    }
}
