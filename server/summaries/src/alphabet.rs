//! Letters and effects, the vocabulary of summaries. A *letter* is a cell with a value, which a
//! thread reads or writes outside itself. An *effect* is what a subtree of threads does to the
//! outside. Both go by name where they are cached, and by number while they are searched. This
//! module knows no threads.

use std::cell::RefCell;

use dynpar_model::table::Table;
use dynpar_model::{Cell, Check, Name, Scope, Start, Value, Variable};

/// A cell, with all that a thread's owner must know of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Register {
    pub(crate) cell: Cell,
    pub(crate) scope: Scope,
    pub(crate) initial: Value,
}

impl Register {
    pub(crate) fn new(variable: &Variable, index: Option<u32>) -> Self {
        let cell = Cell { variable: variable.name.clone(), index };
        Register { cell, scope: variable.scope, initial: variable.initial.clone() }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct NamedLetter {
    pub(crate) register: Register,
    pub(crate) value: Value,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum NamedEffect {
    Write(NamedLetter),
    Fail(Check),
    Spawn(Child),
}

/// What a spawn starts.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Child {
    pub process: Name,
    pub start: Start,
}

/// The lowest bit says whether the cell is global.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct CellId(u32);

impl CellId {
    pub(crate) fn is_global(self) -> bool {
        self.0 & 1 == 1
    }

    pub(crate) fn index(self) -> u32 {
        self.0 >> 1
    }
}

pub(crate) type ValueId = u32;
pub(crate) type CheckId = u32;
pub(crate) type ChildId = u32;

/// An access to a cell, be it a read or a write. Sorting groups letters by cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Letter {
    pub(crate) cell: CellId,
    pub(crate) value: ValueId,
}

/// Something that a subtree of threads does to the outside.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Effect {
    Write(Letter),
    Fail(CheckId),
    /// Starting a detached process, which the root then adopts.
    Spawn(ChildId),
}

impl Effect {
    /// Whether it ends at the parent, as a write to one of the parent's locals does.
    pub(crate) fn is_inward(self) -> bool {
        matches!(self, Effect::Write(letter) if !letter.cell.is_global())
    }
}

/// The numbering of one computation, shared by all its threads.
#[derive(Default)]
pub(crate) struct Alphabet(RefCell<Tables>);

#[derive(Default)]
struct Tables {
    registers: Table<Register>,
    initial: Vec<ValueId>,
    values: Table<Value>,
    checks: Table<Check>,
    children: Table<Child>,
}

impl Alphabet {
    pub(crate) fn cell(&self, register: &Register) -> CellId {
        let tables = &mut *self.0.borrow_mut();
        let index = tables.registers.find(register).unwrap_or_else(|| {
            tables.initial.push(tables.values.id(register.initial.clone()));
            tables.registers.id(register.clone())
        });
        CellId(index << 1 | u32::from(register.scope == Scope::Global))
    }

    pub(crate) fn letter(&self, cell: CellId, value: Value) -> Letter {
        Letter { cell, value: self.0.borrow_mut().values.id(value) }
    }

    pub(crate) fn check(&self, check: Check) -> CheckId {
        self.0.borrow_mut().checks.id(check)
    }

    pub(crate) fn child(&self, child: Child) -> ChildId {
        self.0.borrow_mut().children.id(child)
    }

    pub(crate) fn initial(&self, cell: CellId) -> ValueId {
        self.0.borrow().initial[cell.index() as usize]
    }

    pub(crate) fn number_letter(&self, letter: &NamedLetter) -> Letter {
        self.letter(self.cell(&letter.register), letter.value.clone())
    }

    pub(crate) fn number_effect(&self, effect: &NamedEffect) -> Effect {
        match effect {
            NamedEffect::Write(letter) => Effect::Write(self.number_letter(letter)),
            NamedEffect::Fail(check) => Effect::Fail(self.check(check.clone())),
            NamedEffect::Spawn(child) => Effect::Spawn(self.child(child.clone())),
        }
    }

    pub(crate) fn name_cell(&self, cell: CellId) -> Register {
        self.0.borrow().registers[cell.index()].clone()
    }

    pub(crate) fn name_value(&self, value: ValueId) -> Value {
        self.0.borrow().values[value].clone()
    }

    pub(crate) fn name_check(&self, check: CheckId) -> Check {
        self.0.borrow().checks[check].clone()
    }

    pub(crate) fn name_child(&self, child: ChildId) -> Child {
        self.0.borrow().children[child].clone()
    }

    pub(crate) fn name_letter(&self, letter: Letter) -> NamedLetter {
        NamedLetter { register: self.name_cell(letter.cell), value: self.name_value(letter.value) }
    }

    pub(crate) fn name_effect(&self, effect: Effect) -> NamedEffect {
        match effect {
            Effect::Write(letter) => NamedEffect::Write(self.name_letter(letter)),
            Effect::Fail(check) => NamedEffect::Fail(self.name_check(check)),
            Effect::Spawn(child) => NamedEffect::Spawn(self.name_child(child)),
        }
    }
}
