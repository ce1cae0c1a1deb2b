//! Rules out circles of locks by an acyclic order, as Havender did, with no search of states.
//!
//! There is an edge from each mutex that a lane may hold to the one that it may then wait for at a
//! plain `lock`. A circle of waiting threads is a cycle of these edges, since the outline has every
//! point of every real thread. All copies of a local mutex are one node.

use dynpar_model::Reach;
use dynpar_model::table::{Table, components};
use dynpar_runs::threads::{CellId, Threads, Var};
use rustc_hash::{FxHashMap, FxHashSet};

use super::outline::{Outline, Vertex};

pub(super) struct LockOrder {
    /// The vertices at which a lane may wait in a circle, each with the mutex that it wants.
    pub(super) circles: FxHashSet<(Vertex, CellId)>,
    /// For each mutex, the vertices at which its holder may wait at anything but a plain `lock`.
    pub(super) delays: FxHashMap<CellId, Vec<Vertex>>,
}

#[derive(Clone, Copy)]
struct Edge {
    at: Vertex,
    held: Var,
    wanted: Var,
}

impl LockOrder {
    pub(super) fn of(outline: &Outline, threads: &Threads) -> Self {
        let (mut edges, mut delays) = (Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for at in outline.vertices() {
            let marks = &threads.info(outline.points[at]).marks;
            for waiter in &outline.exits[at as usize].waiters {
                let held = marks.iter().filter(|it| it.1 == waiter.lane).map(|it| it.0);
                for held in held.filter(|it| threads.memories.is_mutex(it.cell)) {
                    match waiter.mutex {
                        Some(wanted) => edges.push(Edge { at, held, wanted }),
                        None => delays.entry(held.cell).or_default().push(at),
                    }
                }
            }
        }
        let cyclic = cycles(edges).into_iter().flat_map(|component| cycles(level(component)));
        LockOrder { circles: cyclic.flatten().map(|it| (it.at, it.wanted.cell)).collect(), delays }
    }
}

/// The edges that lie on a cycle, by strongly connected component.
fn cycles(edges: Vec<Edge>) -> Vec<Vec<Edge>> {
    let mut nodes = Table::default();
    let pairs =
        Vec::from_iter(edges.iter().map(|it| (nodes.id(it.held.cell), nodes.id(it.wanted.cell))));
    let all = components(nodes.len(), pairs.iter().copied());
    let mut component = vec![0; nodes.len()];
    for (number, members) in all.iter().enumerate() {
        members.iter().for_each(|&node| component[node as usize] = number);
    }
    let mut inside = vec![Vec::new(); all.len()];
    for (edge, (from, to)) in edges.into_iter().zip(pairs) {
        if component[from as usize] == component[to as usize] {
            inside[component[from as usize]].push(edge);
        }
    }
    inside.retain(|edges| !edges.is_empty());
    inside
}

/// A circle of local mutexes comes back to the depth at which it began. So if no edge goes up the
/// tree, it has none that goes down, and the other way round.
fn level(mut edges: Vec<Edge>) -> Vec<Edge> {
    let has =
        |held, wanted| edges.iter().any(|it| (it.held.reach, it.wanted.reach) == (held, wanted));
    let is_local = edges.iter().all(|it| it.held.reach != Reach::Global);
    if is_local && !(has(Reach::Own, Reach::Parent) && has(Reach::Parent, Reach::Own)) {
        edges.retain(|it| it.held.reach == it.wanted.reach);
    }
    edges
}
