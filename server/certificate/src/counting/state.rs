//! A state that stands for many real ones: the globals, and a tree of classes of threads.
//!
//! A real thread belongs to a class if it is as the class says, and its children can be dealt out
//! to the classes below, in the numbers that those allow. A child that is over may be left out.

use std::collections::BTreeMap;

use dynpar_model::{Reach, Value};
use dynpar_semantics::control::Control;

use crate::threads::{ThreadId, Threads};
use crate::variables::{CellId, Var, Variables};

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub(super) globals: Memory,
    pub(super) root: Class,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Class {
    pub(super) thread: ThreadId,
    pub(super) count: Count,
    /// It stands below the root, whoever its parent is. That parent never joins, and it must not
    /// touch the parent's locals.
    pub(super) is_detached: bool,
    pub(super) locals: Memory,
    pub(super) children: Vec<Class>,
}

/// Exactly the floor, or if it is open, at least that.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Count {
    pub(super) floor: u32,
    pub(super) is_open: bool,
}

impl Count {
    pub(super) const NONE: Count = Count { floor: 0, is_open: false };
    pub(super) const ONE: Count = Count { floor: 1, is_open: false };
    pub(super) const ANY: Count = Count { floor: 0, is_open: true };
}

/// A class, by its position among the children at each level.
pub(super) type Path = Vec<usize>;

/// One copy of a cell: the class that owns it, or `None` for a global.
pub(super) type Location<'p> = (Option<&'p [usize]>, CellId);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Content {
    Is(Value),
    /// Only for a `nat`.
    AtLeast(i64),
}

/// The cells that do not have their initial value.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Memory(pub(super) BTreeMap<CellId, Content>);

impl Content {
    /// For a number: the least that it may be.
    pub(super) fn floor(&self) -> Option<i64> {
        if let Content::Is(Value::Number(it)) | Content::AtLeast(it) = self {
            Some(*it)
        } else {
            None
        }
    }
}

impl Memory {
    pub(super) fn get(&self, cell: CellId, variables: &Variables) -> Content {
        let initial = || Content::Is(variables.declaration(cell).initial.clone());
        self.0.get(&cell).cloned().unwrap_or_else(initial)
    }

    pub(super) fn set(&mut self, cell: CellId, content: Content, variables: &Variables) {
        self.0.remove(&cell);
        if content != self.get(cell, variables) {
            self.0.insert(cell, content);
        }
    }
}

/// Which copy of a cell the members of a class mean. The first thread's parent is not tracked.
pub(super) fn locate(path: &[usize], var: Var) -> Location<'_> {
    let owner = match var.reach {
        Reach::Global => None,
        Reach::Own => Some(path),
        Reach::Parent => path.split_last().map(|(_, parent)| parent),
    };
    (owner, var.cell)
}

impl Class {
    pub(super) fn new(thread: ThreadId, count: Count, is_detached: bool) -> Self {
        Class { thread, count, is_detached, locals: Memory::default(), children: Vec::new() }
    }

    /// Drops the classes below it that are empty, or are over and have no children.
    pub(super) fn prune(&mut self, threads: &Threads) {
        self.children.retain_mut(|child| {
            child.prune(threads);
            child.count != Count::NONE
                && !(child.children.is_empty() && threads.is_over(child.thread))
        });
    }

    /// The classes that a `join` of this one waits for.
    pub(super) fn running(&self, threads: &Threads) -> impl Iterator<Item = usize> {
        (0..self.children.len()).filter(move |&at| {
            let Class { thread, count, is_detached, .. } = self.children[at];
            count != Count::NONE && !is_detached && !threads.has_ended(thread)
        })
    }
}

impl Threads<'_> {
    /// Whether it is a child that has ended, and has no turn left.
    pub(super) fn is_over(&self, id: ThreadId) -> bool {
        !self.all[id].is_root && self.all[id].control == Control::default()
    }
}

impl State {
    pub(super) fn at(&self, path: &[usize]) -> &Class {
        path.iter().fold(&self.root, |class, &at| &class.children[at])
    }

    pub(super) fn at_mut(&mut self, path: &[usize]) -> &mut Class {
        path.iter().fold(&mut self.root, |class, &at| &mut class.children[at])
    }

    pub(super) fn memory(&self, owner: Option<&[usize]>) -> &Memory {
        owner.map_or(&self.globals, |path| &self.at(path).locals)
    }

    pub(super) fn memory_mut(&mut self, owner: Option<&[usize]>) -> &mut Memory {
        match owner {
            Some(path) => &mut self.at_mut(path).locals,
            None => &mut self.globals,
        }
    }

    /// The classes that may have a member, each after its parent's.
    pub(super) fn paths(&self) -> Vec<Path> {
        let (mut paths, mut next) = (vec![Path::new()], 0);
        while let Some(path) = paths.get(next).cloned() {
            let children = self.at(&path).children.iter().enumerate();
            let present = children.filter(|(_, child)| child.count != Count::NONE);
            paths.extend(present.map(|(at, _)| [&path[..], &[at]].concat()));
            next += 1;
        }
        paths
    }

    /// Keeps the real states in which the class has a member, and gives that member, and each
    /// thread above it, a class of its own.
    pub(super) fn single_out(&mut self, path: &[usize]) -> Path {
        let mut single = Path::new();
        for &at in path {
            let siblings = &mut self.at_mut(&single).children;
            if siblings[at].count == Count::ONE {
                single.push(at);
                continue;
            }
            siblings[at].count.floor = siblings[at].count.floor.saturating_sub(1);
            single.push(siblings.len());
            siblings.push(Class { count: Count::ONE, ..siblings[at].clone() });
        }
        single
    }

    /// Keeps the real states in which the class has no member, and says whether there are any. If
    /// every member of the class above has one, then that class is empty too.
    pub(super) fn exclude(&mut self, path: &[usize]) -> bool {
        let optional = (1..=path.len()).rfind(|&depth| self.at(&path[..depth]).count.floor == 0);
        optional.map(|depth| self.at_mut(&path[..depth]).count = Count::NONE).is_some()
    }

    /// Tells apart whether a `nat` is at its floor or above it. Together, the results stand for all
    /// that this state does.
    pub(super) fn split(mut self, (owner, cell): Location, variables: &Variables) -> Vec<State> {
        let floor = self.memory(owner).get(cell, variables).floor().unwrap_or(0);
        let mut above = self.clone();
        above.memory_mut(owner).set(cell, Content::AtLeast(floor.saturating_add(1)), variables);
        self.memory_mut(owner).set(cell, Content::Is(Value::Number(floor)), variables);
        let path = owner.unwrap_or_default();
        let many = (1..=path.len()).rfind(|&depth| self.at(&path[..depth]).count != Count::ONE);
        let Some(depth) = many else { return vec![above, self] };
        // There are several copies of the cell, and each may be of either kind.
        self.at_mut(&path[..depth]).count = Count::ANY;
        let other = Class { count: Count::ANY, ..above.at(&path[..depth]).clone() };
        self.at_mut(&path[..depth - 1]).children.push(other);
        vec![self]
    }
}
