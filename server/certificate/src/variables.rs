//! The cells of a model by number, and what a proof says of each.

use dynpar_model::table::Table;
use dynpar_model::{
    Cell, Domain, Model, NOBODY, Name, OTHER, Reach, SELF, Scope, Value, Variable, VariableKind,
};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::format::{self, Proof};
use crate::rejection::{Rejection, Result};

pub(crate) type CellId = u32;

/// A cell, as a thread names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Var {
    pub(crate) reach: Reach,
    pub(crate) cell: CellId,
}

/// What a turn must be told.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Query {
    Value(Var),
    /// A `nat`, of which all values from the ceiling up are alike to the thread.
    Count(Var, i64),
    /// Whom a mutex or a `thread` cell names.
    Holder(Var),
    HaveChildrenEnded,
}

pub(crate) struct Variables<'m> {
    pub(crate) model: &'m Model,
    pub(crate) tracked: FxHashSet<Name>,
    values: FxHashMap<Name, Domain>,
    /// Whether a thread has a mark for each `thread` cell that names it, as it has for a mutex.
    pub(crate) marks_thread_cells: bool,
    /// Whether only the locals of a state's first thread are tracked.
    pub(crate) is_cut: bool,
    cells: Table<Cell>,
    /// For each cell.
    declarations: Vec<&'m Variable>,
}

impl<'m> Variables<'m> {
    pub(crate) fn new(model: &'m Model, proof: &Proof) -> Result<Self> {
        let tracked = proof.tracked.iter().map(|name| Ok(declared(model, name)?.name.clone()));
        let mut values = FxHashMap::default();
        for (name, listed) in &proof.values {
            let domain = Domain::Set(listed.iter().map(Value::from).collect());
            let variable = declared(model, name)?;
            if variable.kind != VariableKind::Plain || !domain.contains(&variable.initial) {
                return Err(Rejection::unfit(format!("it leaves out the first value of `{name}`")));
            }
            values.insert(variable.name.clone(), domain);
        }
        let (tracked, cells) = (tracked.collect::<Result<_>>()?, Table::default());
        Ok(Variables {
            model,
            tracked,
            values,
            marks_thread_cells: true,
            is_cut: false,
            cells,
            declarations: vec![],
        })
    }

    pub(crate) fn var(&mut self, reach: Reach, cell: &Cell) -> Result<Var> {
        if let Some(cell) = self.cells.find(cell) {
            return Ok(Var { reach, cell });
        }
        self.declarations.push(declared(self.model, &cell.variable)?);
        Ok(Var { reach, cell: self.cells.id(cell.clone()) })
    }

    /// The cell that a certificate spells so.
    pub(crate) fn read(&mut self, cell: &format::Cell) -> Result<Var> {
        let unreadable = || Rejection::Unreadable(format!("`{}` names no cell", cell.0));
        let (is_parents, cell) = cell.parse().ok_or_else(unreadable)?;
        let reach = match declared(self.model, &cell.variable)?.scope {
            Scope::Global => Reach::Global,
            Scope::Local if is_parents => Reach::Parent,
            Scope::Local => Reach::Own,
        };
        self.var(reach, &cell)
    }

    pub(crate) fn name(&self, cell: CellId) -> &Cell {
        &self.cells[cell]
    }

    pub(crate) fn declaration(&self, cell: CellId) -> &'m Variable {
        self.declarations[cell as usize]
    }

    pub(crate) fn is_tracked(&self, var: Var) -> bool {
        self.tracked.contains(&self.name(var.cell).variable)
    }

    /// Whether the copy that a thread means is tracked. `depth` is its depth in a state.
    pub(crate) fn is_tracked_at(&self, depth: usize, var: Var) -> bool {
        let is_of_top = matches!((depth, var.reach), (0, Reach::Own) | (1, Reach::Parent));
        self.is_tracked(var) && (is_of_top || !self.is_cut)
    }

    /// Whether the proof claims anything of the variable.
    pub(crate) fn is_spoken_of(&self, name: &Name) -> bool {
        self.tracked.contains(name) || self.values.contains_key(name)
    }

    /// Whether the thread that a cell names has a mark for it.
    pub(crate) fn is_marked(&self, var: Var) -> bool {
        self.marks_thread_cells || self.kind(var.cell) == VariableKind::Mutex
    }

    /// All that a plain cell may ever hold. Each write is held to this.
    pub(crate) fn values(&self, cell: CellId) -> &Domain {
        let variable = self.declaration(cell);
        self.values.get(&variable.name).unwrap_or(&variable.domain)
    }

    /// Every answer that a query may get, if the memory is not known.
    pub(crate) fn any_answer(&self, query: Query) -> Domain {
        match query {
            Query::Value(var) => self.values(var.cell).clone(),
            Query::Count(_, ceiling) => Domain::Range(0, ceiling.max(0)),
            Query::Holder(var) if self.is_marked(var) => {
                Domain::Set([NOBODY, OTHER].map(Value::Number).into())
            }
            Query::Holder(_) => Domain::Set([NOBODY, SELF, OTHER].map(Value::Number).into()),
            Query::HaveChildrenEnded => Domain::Bool,
        }
    }

    pub(crate) fn kind(&self, cell: CellId) -> VariableKind {
        self.declaration(cell).kind
    }
}

fn declared<'m>(model: &'m Model, name: &str) -> Result<&'m Variable> {
    let missing = || Rejection::unfit(format!("the model has no variable `{name}`"));
    model.variables.get(name).map(|variable| &**variable).ok_or_else(missing)
}
