//! What a reference can point to.
//!
//! The model has no pointers. The cells of one type whose address the file takes anywhere are
//! numbered from 0, and a reference is such a number. A call does not leave its thread, and a
//! reference cannot be spawned or stored, so `x` and `parent.x` mean the same wherever it goes.

use std::collections::BTreeSet;
use std::sync::Arc;

use dynpar_model::{Cell, Domain, Name, Reach, Scope, Value};

use crate::declarations::{Declarations, Meaning, Placed};
use crate::types::ValueType;

/// A variable whose address is taken, as a thread names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Pointee {
    pub(crate) reach: Reach,
    pub(crate) variable: Name,
    /// The number of cells, if it is an array.
    pub(crate) length: Option<u32>,
    /// The address of its first cell.
    pub(crate) first: i64,
}

impl Pointee {
    /// The address of its last cell.
    pub(crate) fn last(&self) -> i64 {
        self.first + i64::from(self.length.unwrap_or(1)) - 1
    }
}

/// The variables that references of one type can point to, in the order of their addresses.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Pointees(Arc<Vec<Pointee>>);

impl Pointees {
    pub(crate) fn all(&self) -> &[Pointee] {
        &self.0
    }

    pub(crate) fn find(&self, reach: Reach, variable: &str) -> Option<&Pointee> {
        let position =
            self.0.binary_search_by(|it| (&*it.variable, it.reach).cmp(&(variable, reach)));
        position.ok().map(|position| &self.0[position])
    }

    /// The type of a reference in the model. It is never empty, though nothing may be pointed to.
    pub(crate) fn domain(&self) -> Domain {
        Domain::Range(0, self.0.last().map_or(0, Pointee::last))
    }

    /// The cell that a reference with this value points to.
    pub(crate) fn cell(&self, reference: &Value) -> Option<(Reach, Cell)> {
        let Value::Number(address) = *reference else { return None };
        let pointee = self.0.iter().find(|it| (it.first..=it.last()).contains(&address))?;
        let index = pointee.length.map(|_| (address - pointee.first) as u32);
        Some((pointee.reach, Cell { variable: pointee.variable.clone(), index }))
    }
}

/// The pointees of each type.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Addresses(Arc<[(ValueType, Pointees)]>);

impl Addresses {
    /// The variables must have their types already. A misused `&` is left to the checker.
    pub(crate) fn new(items: &[Placed], declarations: &Declarations) -> Self {
        let addressed: BTreeSet<_> = items.iter().flat_map(|it| &it.item.names.addressed).collect();
        let mut by_type: Vec<(ValueType, Pointees)> = Vec::new();
        for (name, of_parent) in addressed {
            let Some(Meaning::Variable(scope, Some(shared))) = declarations.get(name) else {
                continue;
            };
            let reach = match (scope, of_parent) {
                (Scope::Global, false) => Reach::Global,
                (Scope::Global, true) => continue,
                (Scope::Local, false) => Reach::Own,
                (Scope::Local, true) => Reach::Parent,
            };
            let position =
                by_type.iter().position(|(ty, _)| *ty == shared.ty).unwrap_or_else(|| {
                    by_type.push((shared.ty.clone(), Pointees::default()));
                    by_type.len() - 1
                });
            let pointees = Arc::make_mut(&mut by_type[position].1.0);
            let first = pointees.last().map_or(0, |previous| previous.last() + 1);
            pointees.push(Pointee {
                reach,
                variable: name.clone(),
                length: shared.variable.length,
                first,
            });
        }
        Addresses(by_type.into())
    }

    pub(crate) fn of(&self, ty: &ValueType) -> Pointees {
        self.0.iter().find(|(own, _)| own == ty).map(|(_, all)| all.clone()).unwrap_or_default()
    }
}
