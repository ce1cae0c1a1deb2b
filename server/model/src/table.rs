//! Small data structures that all the engines use.

use std::cell::RefCell;
use std::hash::Hash;
use std::ops::Index;

use indexmap::IndexSet;
use petgraph::graph::DiGraph;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::budget::Answer;

/// Numbers values in the order of their first appearance. It compares whole values, never
/// fingerprints, since a collision would be a wrong "safe".
pub struct Table<T>(IndexSet<T, FxBuildHasher>);

impl<T: Hash + Eq> Table<T> {
    /// A table in which the given values have the numbers 0, 1 and so on.
    pub fn starting_with(values: impl IntoIterator<Item = T>) -> Self {
        Table(values.into_iter().collect())
    }

    pub fn id(&mut self, value: T) -> u32 {
        self.insert(value).0
    }

    /// The value's number, and whether it is new.
    pub fn insert(&mut self, value: T) -> (u32, bool) {
        let (id, new) = self.0.insert_full(value);
        (id as u32, new)
    }

    pub fn find(&self, value: &T) -> Option<u32> {
        self.0.get_index_of(value).map(|id| id as u32)
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Table(IndexSet::default())
    }
}

impl<T> Index<u32> for Table<T> {
    type Output = T;

    fn index(&self, id: u32) -> &T {
        &self.0[id as usize]
    }
}

/// The strongly connected components of a graph, each after all those that it reaches.
pub fn components(nodes: usize, edges: impl Iterator<Item = (u32, u32)>) -> Vec<Vec<u32>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(nodes, nodes);
    for _ in 0..nodes {
        graph.add_node(());
    }
    graph.extend_with_edges(edges);
    // Unlike the library's Tarjan, this one does not recurse.
    petgraph::algo::kosaraju_scc(&graph)
        .into_iter()
        .map(|component| component.iter().map(|node| node.index() as u32).collect())
        .collect()
}

/// Which nodes can be reached from the seeds.
pub fn reachable<I: IntoIterator<Item = u32>>(
    nodes: usize,
    seeds: impl IntoIterator<Item = u32>,
    successors: impl Fn(u32) -> I,
) -> Vec<bool> {
    let mut seen = vec![false; nodes];
    let mut pending: Vec<u32> = seeds.into_iter().collect();
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut seen[node as usize], true) {
            pending.extend(successors(node));
        }
    }
    seen
}

/// Makes a list into a sorted set.
pub fn sort_dedup<T: Ord>(list: &mut Vec<T>) {
    list.sort_unstable();
    list.dedup();
}

/// Whether one sorted set is within another.
pub fn is_subset<T: Ord>(small: &[T], large: &[T]) -> bool {
    let mut rest = large.iter();
    small.len() <= large.len()
        && small.iter().all(|item| rest.find(|other| *other >= item) == Some(item))
}

/// Runs a step of a recursion that is as deep as the model's chain of spawns.
pub fn deeper<T>(step: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(256 << 10, 4 << 20, step)
}

/// The value that a cache has for the key. An error is not remembered.
pub fn remembered<K: Eq + Hash, V: Clone>(
    table: &RefCell<FxHashMap<K, V>>,
    key: K,
    compute: impl FnOnce() -> Answer<V>,
) -> Answer<V> {
    if let Some(known) = table.borrow().get(&key) {
        return Ok(known.clone());
    }
    let value = compute()?;
    Ok(table.borrow_mut().entry(key).or_insert(value).clone())
}
