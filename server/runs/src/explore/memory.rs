//! The globals, or one thread's locals, as one small number.

use dynpar_model::{Cell, Value};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub(super) type MemoryId = u32;
pub(super) type CellId = u32;
pub(super) type ValueId = u32;

/// The memory in which every cell has its initial value, and the number of that value.
pub(super) const INITIAL: u32 = 0;

pub(super) struct Memories {
    cells: IndexSet<Cell, FxBuildHasher>,
    values: IndexSet<Option<Value>, FxBuildHasher>,
    /// A value for each cell, without any initial ones at the end.
    contents: IndexSet<Vec<ValueId>, FxBuildHasher>,
    writes: FxHashMap<(MemoryId, CellId, ValueId), MemoryId>,
}

impl Memories {
    pub(super) fn new() -> Self {
        Memories {
            cells: IndexSet::default(),
            values: IndexSet::from_iter([None]),
            contents: IndexSet::from_iter([Vec::new()]),
            writes: FxHashMap::default(),
        }
    }

    pub(super) fn cell(&mut self, cell: Cell) -> CellId {
        self.cells.insert_full(cell).0 as CellId
    }

    /// `None` is the initial value.
    pub(super) fn number(&mut self, value: Option<Value>) -> ValueId {
        self.values.insert_full(value).0 as ValueId
    }

    pub(super) fn value(&self, value: ValueId) -> Option<Value> {
        self.values[value as usize].clone()
    }

    pub(super) fn read(&self, memory: MemoryId, cell: CellId) -> ValueId {
        self.contents[memory as usize].get(cell as usize).copied().unwrap_or(INITIAL)
    }

    pub(super) fn write(&mut self, memory: MemoryId, cell: CellId, value: ValueId) -> MemoryId {
        *self.writes.entry((memory, cell, value)).or_insert_with(|| {
            let mut content = self.contents[memory as usize].clone();
            content.resize(content.len().max(cell as usize + 1), INITIAL);
            content[cell as usize] = value;
            while content.pop_if(|last| *last == INITIAL).is_some() {}
            self.contents.insert_full(content).0 as MemoryId
        })
    }
}
