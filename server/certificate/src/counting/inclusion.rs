//! Whether one of the listed states stands for all that another state does.

use dynpar_model::VariableKind;
use rustc_hash::FxHashMap;

use super::state::{Class, Content, Memory, State};
use crate::rejection::{Rejection, Result};
use crate::threads::{ThreadId, Threads};
use crate::variables::Variables;

/// The most children that the floors of one class may add up to.
const MOST_CHILDREN: u64 = 1024;

/// The states of a proof. The index only saves time: a state that it hides is merely not tried.
pub(super) struct Listed(FxHashMap<(ThreadId, Memory), Vec<(Outline, State)>>);

/// A bit for each thread that some child of the root may be, and for each that one must be.
#[derive(Clone, Copy, Default)]
struct Outline {
    possible: u128,
    certain: u128,
}

impl Listed {
    pub(super) fn new(states: &[State], variables: &Variables) -> Self {
        let mut index = FxHashMap::<_, Vec<_>>::default();
        for state in states {
            index.entry(key(state, variables)).or_default().push((outline(state), state.clone()));
        }
        Listed(index)
    }

    pub(super) fn includes(&self, small: &State, threads: &Threads) -> Result<bool> {
        let (own, candidates) = (outline(small), self.0.get(&key(small, &threads.variables)));
        threads.budget.spend(4 + candidates.map_or(0, Vec::len) / 16)?;
        for (other, large) in candidates.into_iter().flatten() {
            if own.possible & !other.possible == 0
                && other.certain & !own.certain == 0
                && memory_includes(&large.globals, &small.globals, &threads.variables)
                && class_includes(&large.root, &small.root, threads)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The root, and the globals that are no `nat`s.
fn key(state: &State, variables: &Variables) -> (ThreadId, Memory) {
    let mut plain = state.globals.clone();
    plain.0.retain(|&cell, _| variables.kind(cell) != VariableKind::Nat);
    (state.root.thread, plain)
}

fn outline(state: &State) -> Outline {
    let mut outline = Outline::default();
    for child in &state.root.children {
        outline.possible |= 1 << (child.thread % u128::BITS);
        outline.certain |= u128::from(child.count.floor > 0) << (child.thread % u128::BITS);
    }
    outline
}

fn memory_includes(large: &Memory, small: &Memory, variables: &Variables) -> bool {
    large.0.keys().chain(small.0.keys()).all(|&cell| match large.get(cell, variables) {
        Content::AtLeast(floor) => small.get(cell, variables).floor() >= Some(floor),
        exact @ Content::Is(_) => small.get(cell, variables) == exact,
    })
}

/// Whether each member of the one class belongs to the other too.
///
/// The floors of the larger class are *seats*. Each must be filled by a child that the smaller
/// class has for certain, and every child without a seat must belong to an open class.
fn class_includes(large: &Class, small: &Class, threads: &Threads) -> Result<bool> {
    if (large.thread, large.is_detached) != (small.thread, small.is_detached)
        || !memory_includes(&large.locals, &small.locals, &threads.variables)
    {
        return Ok(false);
    }
    if large.children.is_empty() && small.children.is_empty() {
        return Ok(true);
    }
    threads.budget.spend(1 + large.children.len() * small.children.len() / 8)?;
    let mut seats = vec![None; floors(large)?];
    let mut certain = Vec::with_capacity(floors(small)?);
    for child in &small.children {
        let (mut its_seats, mut first, mut fits_open) = (Vec::new(), 0, false);
        for class in &large.children {
            let end = first + class.count.floor as usize;
            if class_includes(class, child, threads)? {
                its_seats.extend(first..end);
                fits_open |= class.count.is_open;
            }
            first = end;
        }
        if !fits_open && (child.count.is_open || its_seats.is_empty()) {
            return Ok(false);
        }
        certain.extend(std::iter::repeat_n((fits_open, its_seats), child.count.floor as usize));
    }
    // Those who need a seat come first, since nobody who has one is ever left without.
    certain.sort_by_key(|(fits_open, _)| *fits_open);
    for (child, (fits_open, _)) in certain.iter().enumerate() {
        let tried = &mut vec![false; seats.len()];
        threads.budget.spend(1 + seats.len() * seats.len() / 64)?;
        if !seat(child, &certain, &mut seats, tried) && !fits_open {
            return Ok(false);
        }
    }
    Ok(seats.iter().all(Option::is_some))
}

/// Finds a child a seat, and another seat for whoever had it: Kuhn's bipartite matching.
fn seat(
    child: usize,
    children: &[(bool, Vec<usize>)],
    seats: &mut [Option<usize>],
    tried: &mut [bool],
) -> bool {
    children[child].1.iter().any(|&at| {
        let is_free = !std::mem::replace(&mut tried[at], true)
            && seats[at].is_none_or(|other| seat(other, children, seats, tried));
        if is_free {
            seats[at] = Some(child);
        }
        is_free
    })
}

fn floors(class: &Class) -> Result<usize> {
    match class.children.iter().map(|child| u64::from(child.count.floor)).sum() {
        sum @ ..=MOST_CHILDREN => Ok(sum as usize),
        _ => Err(Rejection::too_large("a number of threads is")),
    }
}
