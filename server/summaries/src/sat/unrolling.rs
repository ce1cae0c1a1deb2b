//! The inlined graph without cycles: each loop is unrolled for some iterations.
//!
//! If that may be too few, a *loop summary* comes before the last iteration. It stands for any
//! number of iterations, by granting every spawn and write of the loop. That keeps every run and
//! may add some, so it is approximate.

use dynpar_model::table::{components, sort_dedup};
use petgraph::graph::DiGraph;
use petgraph::visit::{DfsPostOrder, Walker};
use rustc_hash::FxHashSet;

use super::cfg::{END, InlinedCfg, Link, LinkId, MAX_LINKS, Node, START, between};

#[derive(Clone, Copy)]
pub(super) enum ArcKind {
    Link(LinkId),
    /// A position in the unrolling's loops.
    LoopSummary(usize),
    /// From a loop summary to where the last iteration begins.
    Onward,
}

/// Every arc lies on a path from point 0 to the last point, and leads to a later point.
pub(super) struct Unrolling {
    pub(super) points: usize,
    /// Sorted by their source.
    pub(super) arcs: Vec<(Node, Node, ArcKind)>,
    /// The links within each strongly connected part of the graph.
    pub(super) loops: Vec<Vec<LinkId>>,
}

/// Where a strongly connected part lies among the points.
struct Part {
    first: usize,
    size: usize,
    iterations: usize,
    /// If so, two more points come before the last iteration.
    has_summary: bool,
}

impl Part {
    fn point(&self, iteration: usize, position: usize) -> Node {
        let loop_summary = if self.has_summary && iteration + 1 >= self.iterations { 2 } else { 0 };
        (self.first + iteration * self.size + loop_summary + position) as Node
    }

    /// The first of the loop summary's two points.
    fn loop_summary(&self) -> Node {
        self.point(self.iterations - 1, 0) - 2
    }
}

/// For each node, its part and its position there. Parts are in the order of runs, and so are
/// positions, but for the links that close a loop.
struct Layout(Vec<(usize, usize)>);

impl Unrolling {
    /// `None` if it would be too large.
    pub(super) fn new(cfg: &InlinedCfg, iterations: usize) -> Option<Unrolling> {
        let (layout, sizes) = Layout::new(cfg);
        let (mut loops, mut entries) =
            (vec![Vec::new(); sizes.len()], vec![Vec::new(); sizes.len()]);
        for (id, link) in (0..).zip(&cfg.links) {
            let ((from, _), (to, position)) = (layout.of(link.from), layout.of(link.to));
            if from == to { loops[from].push(id) } else { entries[to].push(position) }
        }
        let (mut parts, mut arcs, mut points) = (Vec::new(), Vec::new(), 0);
        for (number, (size, mut entries)) in sizes.into_iter().zip(entries).enumerate() {
            let links = || loops[number].iter().map(|&id| cfg.link(id));
            let mut heads: Vec<usize> =
                links().filter(|it| layout.closes(it)).map(|it| layout.of(it.to).1).collect();
            sort_dedup(&mut heads);
            sort_dedup(&mut entries);
            // Soundness: a cycle that spawns no new kind of child and writes nothing can be cut out
            // of a run. So between two new children, a shortest run meets no node twice.
            let children = FxHashSet::from_iter(links().filter_map(Link::child)).len();
            let is_met = matches!(entries[..], [entry] if heads.contains(&entry));
            let needed = match links().any(|link| link.written().is_some()) {
                true => usize::MAX,
                false => 1 + (children + 1) * heads.len() - usize::from(is_met),
            };
            let part = Part {
                first: points,
                size,
                iterations: needed.min(iterations + 1),
                has_summary: needed > iterations + 1,
            };
            if part.has_summary {
                arcs.push((
                    part.loop_summary(),
                    part.loop_summary() + 1,
                    ArcKind::LoopSummary(number),
                ));
                let onward = heads.iter().map(|&head| part.point(part.iterations - 1, head));
                arcs.extend(onward.map(|to| (part.loop_summary() + 1, to, ArcKind::Onward)));
            }
            if points + size.saturating_mul(part.iterations) > MAX_LINKS {
                return None;
            }
            points = part.point(part.iterations, 0) as usize;
            parts.push(part);
        }
        for (id, link) in (0..).zip(&cfg.links) {
            arcs.extend(
                layout.copies(link, &parts).map(|(from, to)| (from, to, ArcKind::Link(id))),
            );
            if arcs.len() > MAX_LINKS {
                return None;
            }
        }
        let is_kept = between(points, arcs.iter().map(|it| (it.0, it.1)), 0, points as Node - 1);
        arcs.retain(|it| is_kept[it.0 as usize] && is_kept[it.1 as usize]);
        arcs.sort_by_key(|it| it.0);
        Some(Unrolling { points, arcs, loops })
    }
}

impl Layout {
    /// Also gives the size of each part.
    fn new(cfg: &InlinedCfg) -> (Layout, Vec<usize>) {
        let edges = || cfg.links.iter().map(|link| (link.from, link.to));
        let mut part_of = vec![0; cfg.nodes];
        for (number, part) in components(cfg.nodes, edges()).iter().enumerate() {
            part.iter().for_each(|&node| part_of[node as usize] = number);
        }
        // With this edge, the end is met even if no link is left.
        let graph = DiGraph::<(), ()>::from_edges(edges().chain([(START, END)]));
        let order: Vec<_> = DfsPostOrder::new(&graph, START.into()).iter(&graph).collect();
        let (mut numbers, mut sizes) = (vec![None; cfg.nodes], Vec::new());
        let mut layout = Layout(vec![(0, 0); cfg.nodes]);
        for node in order.iter().rev().map(|node| node.index()) {
            let part = *numbers[part_of[node]].get_or_insert(sizes.len());
            sizes.resize(sizes.len().max(part + 1), 0);
            layout.0[node] = (part, sizes[part]);
            sizes[part] += 1;
        }
        (layout, sizes)
    }

    fn of(&self, node: Node) -> (usize, usize) {
        self.0[node as usize]
    }

    fn closes(&self, link: &Link) -> bool {
        self.of(link.to) <= self.of(link.from)
    }

    /// The link in each iteration.
    fn copies<'p>(
        &self,
        link: &Link,
        parts: &'p [Part],
    ) -> impl Iterator<Item = (Node, Node)> + use<'p> {
        let (from, to, closes) = (self.of(link.from), self.of(link.to), self.closes(link));
        let part = &parts[from.0];
        (0..part.iterations - usize::from(closes)).map(move |iteration| {
            let target = match closes {
                true if part.has_summary && iteration + 2 == part.iterations => part.loop_summary(),
                true => part.point(iteration + 1, to.1),
                false if from.0 == to.0 => part.point(iteration, to.1),
                false => parts[to.0].point(0, to.1),
            };
            (part.point(iteration, from.1), target)
        })
    }
}
