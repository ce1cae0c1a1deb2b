//! Safe for the wrong reason: statements that no run reaches, and waits that never pass.
//!
//! What is not decided within the budget is not reported.

use std::collections::BTreeSet;

use dynpar_engine::model::{Action, Check, CheckKind, Expr, Model, Reach, Value};
use dynpar_engine::probe::{Probe, Spot, Survey};
use dynpar_engine::{Answer, Budget, Stop};
use dynpar_lang::{Builtin, SiteKind, SiteSource, SourceMap};

use crate::{CheckReport, Limits, Snapshot, Span, Verdict};

/// How many of the places where threads get stuck are named for one check.
const MOST_BARRIERS: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DeadCode {
    /// Each statement and rule that no run reaches, in the order of the text.
    pub statements: Vec<Span>,
    /// The same, with neighbours joined. A check whose safety means just this is left out.
    pub stretches: Vec<Span>,
    /// Each `await`, `wait_until`, `lock` and `join` that is reached and never passes.
    pub blocked: Vec<Span>,
    /// Whether every statement was decided.
    pub is_complete: bool,
}

/// Whether some run comes to a check.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Arrival {
    /// It has not been looked for.
    #[default]
    Unknown,
    /// It was looked for, and the work or the time ran out.
    Undecided,
    Reached,
    Never {
        /// Whether it fails whenever it is reached, as `write(#)` does, so that this is its point.
        is_the_claim: bool,
        barriers: Vec<Barrier>,
    },
}

/// A place on the way to a check that threads come to, and get no further.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Barrier {
    pub span: Span,
    pub why: &'static str,
}

/// The work for dead code.
#[derive(Clone, Copy)]
pub(crate) struct Allowances {
    /// The safe checks have this to themselves.
    pub(crate) for_arrivals: u64,
    /// How much of that may go to where threads stop on the way to a check that is not reached.
    pub(crate) for_ways: u64,
    pub(crate) for_statements: u64,
    /// The tour that comes first has work of its own. A quick look and a thorough one then leave the
    /// same questions to the search, which remembers their answers.
    pub(crate) for_tour: u64,
    pub(crate) patience: u64,
}

impl Snapshot {
    /// The dead code, and the arrival at each of the checks, whose verdicts are final.
    pub(crate) fn dead_code(
        &self,
        checks: &[CheckReport],
        Allowances { for_arrivals, for_ways, for_statements, for_tour, patience }: Allowances,
        budget: &Budget,
    ) -> Answer<(DeadCode, Vec<Arrival>)> {
        let (model, map) = (self.model().ok_or(Stop::Cancelled)?, &self.analysis().source_map);
        let earlier = self.earlier_probes();
        let survey = Survey::new(model, budget)?.remembering(earlier);
        let mut finder = Finder { model, map, survey };
        finder.learn_from(checks);
        let safe = finder.safe_spots(checks);
        let statements =
            (for_statements > 0).then(|| finder.probes(finder.sites().map(|it| it.0).collect()));
        let arrivals = Vec::from_iter(safe.iter().cloned().map(Probe::Runs));
        let wanted = statements.as_ref().unwrap_or(&arrivals);
        let toured =
            budget.attempt(for_tour, |budget| finder.survey.tour(wanted, patience, budget));
        let (begun, first) = (budget.spent(), budget.allowance(for_arrivals.max(for_statements)));
        let decided = toured.and_then(|_| finder.survey.decide(&arrivals, &first)).and_then(|()| {
            finder.decide_ways_to(safe, &first.allowance(for_ways.max(for_statements)))
        });
        let used = if for_arrivals == 0 { budget.spent() - begun } else { 0 };
        let rest = budget.allowance(for_statements.saturating_sub(used));
        let is_complete = decided.is_ok()
            && statements.is_some_and(|it| finder.survey.decide(&it, &rest).is_ok());
        // A search that was cut short has not asked about every part. But while the user types, none may
        // be complete, and each part has the name of a routine.
        if is_complete || earlier.parts() > model.routines.len() {
            earlier.age();
        }
        let arrivals = checks.iter().map(|check| finder.arrival(check)).collect();
        Ok((DeadCode { is_complete, ..finder.findings(self) }, arrivals))
    }

    /// The innermost statement or rule at the offset, or else the first that begins in `line`.
    pub fn statement_at(&self, offset: usize, line: Span) -> Option<(Spot, Span)> {
        let map = &self.model().map(|_| self.analysis())?.source_map;
        let near =
            map.routines().filter(|(_, it)| it.span.start <= line.end && line.start <= it.span.end);
        let sites = near.flat_map(|(routine, _)| {
            map.sites(routine).map(|(site, it)| (Spot { routine: routine.clone(), site }, it.head))
        });
        let on_line = sites.filter(|(_, head)| line.touches(head.start) || head.touches(offset));
        on_line.min_by_key(|(_, head)| !head.touches(offset))
    }

    /// What to say of one of [`DeadCode::blocked`].
    pub fn why_blocked(&self, head: Span) -> &'static str {
        let spot = self.statement_at(head.start, Span::empty(head.start));
        let site = spot.and_then(|(it, _)| self.analysis().source_map.site(&it.routine, it.site));
        site.and_then(|site| never_passes(site.kind)).unwrap_or("this never passes")
    }

    /// A run in which a thread gets to the statement. "Safe" is that there is none.
    pub fn run_to(&self, spot: &Spot, limits: &Limits) -> Verdict {
        let budget = limits.budget();
        let model = self.model().ok_or(Stop::Cancelled);
        Verdict::from_engine(model.and_then(|it| Survey::new(it, &budget)?.run_to(spot, &budget)))
    }
}

struct Finder<'a> {
    model: &'a Model,
    map: &'a SourceMap,
    survey: Survey<'a>,
}

impl Finder<'_> {
    fn learn_from(&mut self, checks: &[CheckReport]) {
        for step in checks.iter().filter_map(CheckReport::witness).flat_map(|it| &it.steps) {
            let spot = step.site.map(|site| Spot { routine: step.routine.clone(), site });
            spot.into_iter().for_each(|spot| self.survey.learn(spot, true));
        }
        for check in checks.iter().filter(|check| check.verdict == Verdict::Safe) {
            // A `write(#)` that is safe is never reached.
            if let Some(spot) = self.spot(&check.check).filter(|it| self.always_fails(it)) {
                self.survey.learn(spot, false);
            }
        }
    }

    fn safe_spots(&self, checks: &[CheckReport]) -> Vec<Spot> {
        let safe = checks.iter().filter(|check| check.verdict == Verdict::Safe);
        safe.filter_map(|check| self.spot(&check.check)).collect()
    }

    /// Decides the statements on the way to those of the checks that are not reached.
    fn decide_ways_to(&mut self, mut checks: Vec<Spot>, budget: &Budget) -> Answer<()> {
        checks.retain(|spot| self.is_dead(spot) && !self.always_fails(spot));
        self.survey.decide(&self.probes(self.survey.leading_to(&checks)), budget)
    }

    /// Whether each statement is run, and whether each wait passes.
    fn probes(&self, spots: Vec<Spot>) -> Vec<Probe> {
        let awaits = spots.iter().filter(|spot| self.may_wait(spot));
        let passes: Vec<Probe> = awaits.cloned().map(Probe::Passes).collect();
        spots.into_iter().map(Probe::Runs).chain(passes).collect()
    }

    fn sites(&self) -> impl Iterator<Item = (Spot, SiteSource)> {
        self.map.routines().flat_map(|(routine, _)| {
            self.map.sites(routine).map(|(site, it)| (Spot { routine: routine.clone(), site }, it))
        })
    }

    fn findings(&self, snapshot: &Snapshot) -> DeadCode {
        let mut found = DeadCode::default();
        let mut stretches: Vec<(Span, bool)> = Vec::new();
        for (spot, SiteSource { span, head, .. }) in self.sites() {
            found.blocked.extend(self.is_blocked(&spot).then_some(head));
            if !self.is_dead(&spot) {
                continue;
            }
            found.statements.push(span);
            let gap =
                |end: usize| snapshot.text().slice(Span::new(end.min(span.start), span.start));
            let is_news = !self.always_fails(&spot);
            match stretches.last_mut() {
                Some((last, has_news)) if gap(last.end).trim().is_empty() => {
                    (last.end, *has_news) = (last.end.max(span.end), *has_news || is_news);
                }
                _ => stretches.push((span, is_news)),
            }
        }
        found.stretches =
            stretches.into_iter().filter_map(|(it, news)| news.then_some(it)).collect();
        found
    }

    fn arrival(&self, check: &CheckReport) -> Arrival {
        // An invariant is no statement, and is evaluated in every run.
        let Some(spot) = self.spot(&check.check) else { return Arrival::Reached };
        match (&check.verdict, self.survey.answer(&Probe::Runs(spot.clone()))) {
            (Verdict::Safe, Some(false)) => Arrival::Never {
                is_the_claim: self.always_fails(&spot),
                barriers: self.barriers(&spot),
            },
            (Verdict::Reachable(_), _) | (_, Some(true)) => Arrival::Reached,
            _ => Arrival::Unknown,
        }
    }

    fn barriers(&self, dead: &Spot) -> Vec<Barrier> {
        let obstacles = self.survey.obstacles(dead);
        let before = |spot: &Spot| Some(Spot { site: spot.site.checked_sub(1)?, ..spot.clone() });
        let adjacent = obstacles.orphans.iter().filter_map(before).filter(|it| self.is_blocked(it));
        let spots = obstacles.barriers.iter().flat_map(|spot| self.narrowed(spot)).chain(adjacent);
        let mut barriers: Vec<Barrier> =
            spots.collect::<BTreeSet<_>>().iter().filter_map(|spot| self.barrier(spot)).collect();
        barriers.sort_by_key(|barrier| barrier.span);
        barriers.truncate(MOST_BARRIERS);
        barriers
    }

    /// A call, a `parallel` or a `for` that never ends is best explained by a wait inside it.
    fn narrowed(&self, spot: &Spot) -> Vec<Spot> {
        let mut inside = Vec::from_iter(self.survey.within(spot));
        if let Some(SiteSource { kind: SiteKind::For, span, .. }) = self.source(spot) {
            let later = (spot.site..).map(|site| Spot { site, ..spot.clone() });
            inside.extend(
                later.take_while(|it| self.source(it).is_some_and(|it| it.span.end <= span.end)),
            );
        }
        inside.retain(|inner| self.is_blocked(inner));
        if inside.is_empty() { vec![spot.clone()] } else { inside }
    }

    fn barrier(&self, spot: &Spot) -> Option<Barrier> {
        let source = self.source(spot)?;
        let blocked = never_passes(source.kind).filter(|_| self.is_blocked(spot));
        let why = blocked.unwrap_or(match source.kind {
            SiteKind::If => "this `if` never takes that branch",
            SiteKind::Switch => "this `switch` never takes that case",
            SiteKind::While | SiteKind::For => "this loop never goes that way",
            SiteKind::Call => "this call never returns",
            SiteKind::Parallel => "these branches never all end",
            SiteKind::Assert => "this assertion always fails",
            SiteKind::Rule => "this rule's state is reached, but it never fires",
            _ => "no thread gets past this",
        });
        Some(Barrier { span: source.head, why })
    }

    fn is_dead(&self, spot: &Spot) -> bool {
        self.survey.answer(&Probe::Runs(spot.clone())) == Some(false)
    }

    fn is_blocked(&self, spot: &Spot) -> bool {
        self.may_wait(spot)
            && self.survey.answer(&Probe::Runs(spot.clone())) == Some(true)
            && self.survey.answer(&Probe::Passes(spot.clone())) == Some(false)
    }

    /// Whether the statement is one step that can only fail.
    fn always_fails(&self, spot: &Spot) -> bool {
        let Some(routine) = self.model.routines.get(&spot.routine) else { return false };
        let edges = routine.edges_from(routine.sites[spot.site as usize]).map(|(_, edge)| edge);
        edges.filter(|edge| edge.site == Some(spot.site)).any(|edge| match &edge.action {
            Action::Hash { .. } => true,
            Action::Assert { condition, .. } => *condition == Expr::Constant(Value::Bool(false)),
            Action::Write { place, value, .. } => {
                place.reach == Reach::Global
                    && *value == Expr::Constant(Value::Hash)
                    && edge.fault.is_none()
            }
            _ => false,
        })
    }

    fn spot(&self, check: &Check) -> Option<Spot> {
        let source = self.map.check(check).filter(|it| it.kind != CheckKind::Invariant)?;
        Some(Spot { routine: check.routine.clone(), site: source.site })
    }

    fn source(&self, spot: &Spot) -> Option<SiteSource> {
        self.map.site(&spot.routine, spot.site)
    }

    fn may_wait(&self, spot: &Spot) -> bool {
        self.source(spot).and_then(|it| never_passes(it.kind)).is_some()
    }
}

/// What to say of a statement at which a thread may wait, if none ever gets past it.
fn never_passes(kind: SiteKind) -> Option<&'static str> {
    Some(match kind {
        SiteKind::Await => "this `await` never passes",
        SiteKind::Builtin(Builtin::WaitUntil) => "this `wait_until` never passes",
        SiteKind::Builtin(Builtin::Lock) => "this `lock` never passes",
        SiteKind::Builtin(Builtin::Join) => "this `join` never passes",
        _ => return None,
    })
}
