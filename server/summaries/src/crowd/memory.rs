//! The cells that a thread owns, as a hash-consed trie, so that a write costs little in a large
//! array and equal memories have one number.

use dynpar_model::table::Table;

use crate::alphabet::{CellId, ValueId};

pub(crate) type Memory = u32;

/// Every cell is pinned to its initial value.
pub(super) const FRESH: Memory = 0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) enum Content {
    #[default]
    Initial,
    /// The owner wrote this last, and it is not the initial value.
    Written(ValueId),
    /// The crowd has overwritten it, and can make it hold any value on offer.
    Free,
}

const FAN: usize = 4;

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Node {
    cells: [Content; FAN],
    below: [Memory; FAN],
}

pub(super) struct Memories(Table<Node>);

impl Default for Memories {
    fn default() -> Self {
        Memories(Table::starting_with([Node::default()]))
    }
}

impl Memories {
    pub(super) fn get(&self, mut memory: Memory, cell: CellId) -> Content {
        let mut key = cell.index() as usize;
        while key >= FAN {
            memory = self.0[memory].below[key % FAN];
            key = key / FAN - 1;
        }
        self.0[memory].cells[key]
    }

    pub(super) fn set(&mut self, memory: Memory, cell: CellId, content: Content) -> Memory {
        self.set_key(memory, cell.index() as usize, content)
    }

    /// Whether `after` is `before`, but for cells that are free in it.
    pub(super) fn is_freed(&self, before: Memory, after: Memory) -> bool {
        before == after || {
            let (old, new) = (&self.0[before], &self.0[after]);
            old.cells.iter().zip(&new.cells).all(|(old, new)| old == new || *new == Content::Free)
                && old.below.iter().zip(&new.below).all(|(&old, &new)| self.is_freed(old, new))
        }
    }

    fn set_key(&mut self, memory: Memory, key: usize, content: Content) -> Memory {
        let mut node = self.0[memory].clone();
        if key < FAN {
            node.cells[key] = content;
        } else {
            node.below[key % FAN] = self.set_key(node.below[key % FAN], key / FAN - 1, content);
        }
        self.0.id(node)
    }
}
