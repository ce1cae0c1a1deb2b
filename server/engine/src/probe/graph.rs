//! All routines of a model as one graph of control, with no regard to values.

use dynpar_model::table::reachable;
use dynpar_model::{
    Action, Answer, Budget, Children, Edge, Model, Name, Node, ROOT, Routine, SyncOp, named_in,
};
use rustc_hash::FxHashMap;

use super::Spot;

/// A node of one of the routines.
pub(super) type Point = u32;

/// How control gets from one point to another.
#[derive(Clone, Copy)]
pub(super) struct Link<'m> {
    pub(super) from: Point,
    pub(super) to: Point,
    pub(super) edge: &'m Edge,
    pub(super) kind: LinkKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum LinkKind {
    /// To where the edge ends.
    Next,
    /// To a procedure that it names, or to one of its branches.
    Into,
    Spawn,
}

pub(super) struct Graph<'m> {
    pub(super) model: &'m Model,
    /// Each routine with its first point, in rising order.
    routines: Vec<(Point, &'m Routine)>,
    numbers: FxHashMap<&'m Name, usize>,
    /// For each routine and site, the positions of its edges.
    sites: Vec<Vec<Vec<u32>>>,
    pub(super) start: Option<Point>,
    pub(super) outgoing: Vec<Vec<Link<'m>>>,
    pub(super) incoming: Vec<Vec<Link<'m>>>,
    /// Whether any path leads to each point.
    pub(super) connected: Vec<bool>,
    /// For each point, the first of the points that are reached exactly if it is.
    pub(super) leaders: Vec<Point>,
    /// Whether a statement begins at each point.
    pub(super) is_site: Vec<bool>,
}

impl<'m> Graph<'m> {
    pub(super) fn new(model: &'m Model, budget: &Budget) -> Answer<Self> {
        budget
            .spend(model.routines.values().map(|it| 2 * it.edges.len() + it.sites.len()).sum())?;
        let mut points = 0;
        let routines = model.routines.values().map(|routine| {
            points += routine.nodes;
            (points - routine.nodes, &**routine)
        });
        let (routines, points): (Vec<_>, _) = (routines.collect(), points as usize);
        let mut graph = Graph {
            model,
            numbers: model.routines.keys().zip(0..).collect(),
            sites: routines.iter().map(|(_, routine)| edges_by_site(routine)).collect(),
            routines,
            start: None,
            outgoing: vec![Vec::new(); points],
            incoming: vec![Vec::new(); points],
            connected: Vec::new(),
            leaders: Vec::new(),
            is_site: vec![false; points],
        };
        graph.start = graph.entry(&ROOT.into(), None);
        for (first, routine) in graph.routines.clone() {
            routine.edges.iter().for_each(|edge| graph.add_links(first, edge));
            routine.sites.iter().for_each(|node| graph.is_site[(first + node) as usize] = true);
        }
        let after = |point: Point| graph.outgoing[point as usize].iter().map(|link| link.to);
        graph.connected = reachable(points, graph.start, after);
        graph.leaders = graph.find_leaders();
        Ok(graph)
    }

    fn add_links(&mut self, first: Point, edge: &'m Edge) {
        let mut targets = vec![(Some(first + edge.to), LinkKind::Next)];
        targets.retain(|_| !edge.action.is_last());
        if let Some(term) = edge.action.call() {
            named_in(term, &mut |name| targets.push((self.entry(name, None), LinkKind::Into)));
        }
        if let Action::Parallel(branches) = &edge.action {
            targets.extend(branches.iter().map(|it| (Some(first + it.entry), LinkKind::Into)));
        }
        if let Some(Children { process, origin, .. }) = edge.action.children() {
            targets.push((self.entry(process, origin.map(|it| &it.state)), LinkKind::Spawn));
        }
        for (to, kind) in targets.into_iter().filter_map(|(to, kind)| Some((to?, kind))) {
            let link = Link { from: first + edge.from, to, edge, kind };
            self.outgoing[link.from as usize].push(link);
            self.incoming[to as usize].push(link);
        }
    }

    fn entry(&self, name: &Name, state: Option<&Name>) -> Option<Point> {
        let (first, routine) = self.routine(name)?;
        let Some(state) = state else { return Some(first + routine.entry) };
        Some(first + routine.automaton.as_ref()?.states.iter().position(|it| it == state)? as Node)
    }

    /// A point follows another if its only way in is a step from there that is always possible.
    fn find_leaders(&self) -> Vec<Point> {
        let follows = |point: Point| match &self.incoming[point as usize][..] {
            [link] => {
                link.kind == LinkKind::Next && is_certain(link.edge) && Some(point) != self.start
            }
            _ => false,
        };
        let mut leaders: Vec<Point> = (0..self.incoming.len() as Point).collect();
        let mut pending: Vec<Point> = leaders.iter().copied().filter(|&it| !follows(it)).collect();
        while let Some(point) = pending.pop() {
            for link in self.outgoing[point as usize].iter().filter(|link| follows(link.to)) {
                leaders[link.to as usize] = leaders[point as usize];
                pending.push(link.to);
            }
        }
        leaders
    }

    /// The routine, with its first point.
    pub(super) fn routine(&self, name: &Name) -> Option<(Point, &'m Routine)> {
        Some(self.routines[*self.numbers.get(name)?])
    }

    pub(super) fn routines(&self) -> impl Iterator<Item = (Point, &'m Routine)> {
        self.routines.iter().copied()
    }

    /// The routine that a point is in, with its first point.
    pub(super) fn around(&self, point: Point) -> (Point, &'m Routine) {
        self.routines[self.routines.partition_point(|(first, _)| *first <= point) - 1]
    }

    /// Where a thread is about to run the statement or the rule.
    pub(super) fn point(&self, spot: &Spot) -> Option<Point> {
        let (first, routine) = self.routine(&spot.routine)?;
        Some(first + routine.sites.get(spot.site as usize)?)
    }

    /// The positions of its edges in its routine.
    pub(super) fn edges_of(&self, spot: &Spot) -> &[u32] {
        let sites = self.numbers.get(&spot.routine).map(|&number| &self.sites[number]);
        sites.and_then(|sites| sites.get(spot.site as usize)).map_or(&[], Vec::as_slice)
    }

    pub(super) fn spot_of(&self, link: &Link) -> Option<Spot> {
        Some(Spot { routine: self.around(link.from).1.name.clone(), site: link.edge.site? })
    }
}

fn edges_by_site(routine: &Routine) -> Vec<Vec<u32>> {
    let mut sites = vec![Vec::new(); routine.sites.len()];
    for (position, edge) in (0..).zip(&routine.edges) {
        edge.site.into_iter().for_each(|site| sites[site as usize].push(position));
    }
    sites
}

/// Whether a thread at the edge's start can always take it.
pub(super) fn is_certain(edge: &Edge) -> bool {
    let never_waits = match &edge.action {
        Action::Skip
        | Action::Hash { .. }
        | Action::Assign(..)
        | Action::Fill { .. }
        | Action::Read(..)
        | Action::Write { .. }
        | Action::Spawn { .. } => true,
        Action::Choose(_, domain) => !domain.is_empty(),
        Action::Sync(operation) => {
            !matches!(operation, SyncOp::Guard { .. } | SyncOp::Lock { .. } | SyncOp::Join)
        }
        Action::Assume(_)
        | Action::Assert { .. }
        | Action::Expect(..)
        | Action::Call { .. }
        | Action::Return(_)
        | Action::Parallel(_)
        | Action::EndBranch => false,
    };
    never_waits && edge.fault.is_none() && edge.stores.is_empty()
}
