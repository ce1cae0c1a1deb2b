//! The inlined graph without cycles: each loop is unrolled for some iterations.
//!
//! If that may be too few, a *loop summary* comes before the last iteration. It stands for any
//! number of iterations, by granting every spawn and write of the loop. That keeps every run and
//! may add some, so it is approximate.

use dynpar_model::table::{components, sort_dedup};
use petgraph::graph::DiGraph;
use petgraph::visit::{DfsPostOrder, Walker};
use rustc_hash::FxHashSet;

use super::chart::{Chart, END, Link, LinkId, MAX_LINKS, Node, START, between};

#[derive(Clone, Copy)]
pub(super) enum Passage {
    Link(LinkId),
    /// A position in the course's loops.
    Tour(usize),
    /// From a tour to where the last lap begins.
    Onward,
}

/// Every arc lies on a path from point 0 to the last point, and leads to a later point.
pub(super) struct Course {
    pub(super) points: usize,
    /// Sorted by their source.
    pub(super) arcs: Vec<(Node, Node, Passage)>,
    /// The links within each strongly connected part of the chart.
    pub(super) loops: Vec<Vec<LinkId>>,
}

/// Where a strongly connected part lies among the points.
struct Part {
    first: usize,
    size: usize,
    laps: usize,
    /// If so, two more points come before the last lap.
    has_tour: bool,
}

impl Part {
    fn point(&self, lap: usize, position: usize) -> Node {
        let tour = if self.has_tour && lap + 1 >= self.laps { 2 } else { 0 };
        (self.first + lap * self.size + tour + position) as Node
    }

    /// The first of the tour's two points.
    fn tour(&self) -> Node {
        self.point(self.laps - 1, 0) - 2
    }
}

/// For each node, its part and its position there. Parts are in the order of runs, and so are
/// positions, but for the links that close a loop.
struct Layout(Vec<(usize, usize)>);

impl Course {
    /// `None` if it would be too large.
    pub(super) fn new(chart: &Chart, laps: usize) -> Option<Course> {
        let (layout, sizes) = Layout::new(chart);
        let (mut loops, mut entries) =
            (vec![Vec::new(); sizes.len()], vec![Vec::new(); sizes.len()]);
        for (id, link) in (0..).zip(&chart.links) {
            let ((from, _), (to, position)) = (layout.of(link.from), layout.of(link.to));
            if from == to { loops[from].push(id) } else { entries[to].push(position) }
        }
        let (mut parts, mut arcs, mut points) = (Vec::new(), Vec::new(), 0);
        for (number, (size, mut entries)) in sizes.into_iter().zip(entries).enumerate() {
            let links = || loops[number].iter().map(|&id| chart.link(id));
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
                laps: needed.min(laps + 1),
                has_tour: needed > laps + 1,
            };
            if part.has_tour {
                arcs.push((part.tour(), part.tour() + 1, Passage::Tour(number)));
                let onward = heads.iter().map(|&head| part.point(part.laps - 1, head));
                arcs.extend(onward.map(|to| (part.tour() + 1, to, Passage::Onward)));
            }
            if points + size.saturating_mul(part.laps) > MAX_LINKS {
                return None;
            }
            points = part.point(part.laps, 0) as usize;
            parts.push(part);
        }
        for (id, link) in (0..).zip(&chart.links) {
            arcs.extend(
                layout.copies(link, &parts).map(|(from, to)| (from, to, Passage::Link(id))),
            );
            if arcs.len() > MAX_LINKS {
                return None;
            }
        }
        let is_kept = between(points, arcs.iter().map(|it| (it.0, it.1)), 0, points as Node - 1);
        arcs.retain(|it| is_kept[it.0 as usize] && is_kept[it.1 as usize]);
        arcs.sort_by_key(|it| it.0);
        Some(Course { points, arcs, loops })
    }
}

impl Layout {
    /// Also gives the size of each part.
    fn new(chart: &Chart) -> (Layout, Vec<usize>) {
        let edges = || chart.links.iter().map(|link| (link.from, link.to));
        let mut part_of = vec![0; chart.nodes];
        for (number, part) in components(chart.nodes, edges()).iter().enumerate() {
            part.iter().for_each(|&node| part_of[node as usize] = number);
        }
        // With this edge, the end is met even if no link is left.
        let graph = DiGraph::<(), ()>::from_edges(edges().chain([(START, END)]));
        let order: Vec<_> = DfsPostOrder::new(&graph, START.into()).iter(&graph).collect();
        let (mut numbers, mut sizes) = (vec![None; chart.nodes], Vec::new());
        let mut layout = Layout(vec![(0, 0); chart.nodes]);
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

    /// The link in each lap.
    fn copies<'p>(
        &self,
        link: &Link,
        parts: &'p [Part],
    ) -> impl Iterator<Item = (Node, Node)> + use<'p> {
        let (from, to, closes) = (self.of(link.from), self.of(link.to), self.closes(link));
        let part = &parts[from.0];
        (0..part.laps - usize::from(closes)).map(move |lap| {
            let target = match closes {
                true if part.has_tour && lap + 2 == part.laps => part.tour(),
                true => part.point(lap + 1, to.1),
                false if from.0 == to.0 => part.point(lap, to.1),
                false => parts[to.0].point(0, to.1),
            };
            (part.point(lap, from.1), target)
        })
    }
}
