//! The globals, or one thread's locals, as one small number.

use dynpar_model::table::Table;
use dynpar_model::{Cell, OTHER, Reach, Value, Variable, VariableKind};
use rustc_hash::FxHashMap;

pub type MemoryId = u32;
pub type CellId = u32;
pub(crate) type ContentId = u32;

/// The memory in which every cell has its initial value, and the number of that content.
pub const INITIAL: u32 = 0;
/// The content of a mutex or a `thread` cell that names a thread.
pub(crate) const SOMEBODY: ContentId = 1;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    Initial,
    /// Never the cell's initial value.
    Value(Value),
    /// A `nat` of which only a lower bound is known. No real run has one.
    AtLeast(i64),
}

/// A cell, as a thread names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    pub reach: Reach,
    pub cell: CellId,
}

/// What a thread does depends on a `nat` of which too little is known.
#[derive(Clone, Copy, Debug)]
pub struct Undecided(pub Var);

/// All the memory that one thread can reach.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct View {
    pub globals: MemoryId,
    pub own: MemoryId,
    pub parent: MemoryId,
}

impl View {
    pub fn of(mut self, reach: Reach) -> MemoryId {
        *self.of_mut(reach)
    }

    pub fn of_mut(&mut self, reach: Reach) -> &mut MemoryId {
        match reach {
            Reach::Global => &mut self.globals,
            Reach::Own => &mut self.own,
            Reach::Parent => &mut self.parent,
        }
    }
}

/// What a cell holds.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Sort {
    Plain,
    /// With its initial value.
    Nat(i64),
    /// A hidden `nat` that counts stowed frames.
    Frames,
    Mutex,
    Thread,
}

pub struct Memories {
    cells: Table<Cell>,
    sorts: Vec<Sort>,
    contents: Table<Content>,
    /// The cells that do not have their initial value, in order.
    memories: Table<Vec<(CellId, ContentId)>>,
    writes: FxHashMap<(MemoryId, CellId, ContentId), MemoryId>,
}

impl Memories {
    pub(crate) fn new() -> Self {
        Memories {
            cells: Table::default(),
            sorts: Vec::new(),
            contents: Table::starting_with([
                Content::Initial,
                Content::Value(Value::Number(OTHER)),
            ]),
            memories: Table::starting_with([Vec::new()]),
            writes: FxHashMap::default(),
        }
    }

    pub(crate) fn cell(&mut self, cell: Cell, variable: &Variable) -> CellId {
        let sort = match (variable.kind, &variable.initial) {
            (VariableKind::Nat, Value::Number(initial)) => Sort::Nat(*initial),
            (VariableKind::Mutex, _) => Sort::Mutex,
            (VariableKind::Thread, _) => Sort::Thread,
            _ => Sort::Plain,
        };
        self.add(cell, sort)
    }

    pub(crate) fn frame_count(&mut self, cell: Cell) -> CellId {
        self.add(cell, Sort::Frames)
    }

    fn add(&mut self, cell: Cell, sort: Sort) -> CellId {
        let (id, is_new) = self.cells.insert(cell);
        self.sorts.extend(is_new.then_some(sort));
        id
    }

    pub fn is_mutex(&self, cell: CellId) -> bool {
        self.sorts[cell as usize] == Sort::Mutex
    }

    /// Whether it is a mutex or a `thread` cell.
    pub fn names_a_thread(&self, cell: CellId) -> bool {
        matches!(self.sorts[cell as usize], Sort::Mutex | Sort::Thread)
    }

    pub fn counts_frames(&self, cell: CellId) -> bool {
        self.sorts[cell as usize] == Sort::Frames
    }

    pub(crate) fn find(&self, cell: &Cell) -> Option<CellId> {
        self.cells.find(cell)
    }

    pub fn name(&self, cell: CellId) -> &Cell {
        &self.cells[cell]
    }

    pub(crate) fn number(&mut self, content: Content) -> ContentId {
        self.contents.id(content)
    }

    pub fn content(&self, content: ContentId) -> &Content {
        &self.contents[content]
    }

    /// The cells that do not have their initial value, in order, each with its content.
    pub fn changed(&self, memory: MemoryId) -> &[(CellId, ContentId)] {
        &self.memories[memory]
    }

    pub fn read(&self, memory: MemoryId, cell: CellId) -> ContentId {
        let changed = self.changed(memory);
        changed.binary_search_by_key(&cell, |it| it.0).map_or(INITIAL, |at| changed[at].1)
    }

    pub fn write(&mut self, memory: MemoryId, cell: CellId, content: ContentId) -> MemoryId {
        *self.writes.entry((memory, cell, content)).or_insert_with(|| {
            let mut changed = self.memories[memory].clone();
            changed.retain(|it| it.0 != cell);
            if content != INITIAL {
                changed.insert(changed.partition_point(|it| it.0 < cell), (cell, content));
            }
            self.memories.id(changed)
        })
    }

    /// The initial value of a `nat`, and `None` for any other cell.
    pub fn initial_count(&self, cell: CellId) -> Option<i64> {
        match self.sorts[cell as usize] {
            Sort::Nat(initial) => Some(initial),
            Sort::Frames => Some(0),
            Sort::Plain | Sort::Mutex | Sort::Thread => None,
        }
    }

    /// The least that a `nat` may be, and whether it may be more.
    pub fn count(&self, memory: MemoryId, cell: CellId) -> (i64, bool) {
        match self.content(self.read(memory, cell)) {
            Content::Value(Value::Number(count)) => (*count, false),
            Content::AtLeast(floor) => (*floor, true),
            Content::Initial | Content::Value(_) => (self.initial_count(cell).unwrap_or(0), false),
        }
    }

    pub fn set_count(&mut self, memory: MemoryId, cell: CellId, count: (i64, bool)) -> MemoryId {
        let content = self.number(match count {
            (floor, true) => Content::AtLeast(floor),
            (count, false) if Some(count) == self.initial_count(cell) => Content::Initial,
            (count, false) => Content::Value(Value::Number(count)),
        });
        self.write(memory, cell, content)
    }

    /// The value of a `nat`, or the ceiling if that is less.
    pub(crate) fn count_up_to(&self, view: View, var: Var, ceiling: i64) -> Result<i64, Undecided> {
        match self.count(view.of(var.reach), var.cell) {
            (floor, true) if floor < ceiling => Err(Undecided(var)),
            (count, _) => Ok(count.min(ceiling)),
        }
    }

    /// What the interpreter is told of a content. `None` is the initial value.
    pub(crate) fn value(&self, content: ContentId) -> Option<Value> {
        match self.content(content) {
            Content::Value(value) => Some(value.clone()),
            Content::Initial | Content::AtLeast(_) => None,
        }
    }
}
