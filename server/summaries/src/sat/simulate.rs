//! Simulates a path of the inlined graph against the root's real crowd. So what the solver proposes
//! is reported only as a run that the plain search could have found.

use dynpar_model::Answer;
use rustc_hash::FxHashMap;

use super::cfg::{InlinedCfg, Kind, Link, LinkId};
use crate::alphabet::CellId;
use crate::class::{EnvState, Environment, RunStep};
use crate::control::{Machine, Segment};
use crate::crowd::{Act, Change, NO_EFFECTS, Response};

/// Goes as far as the path is possible, and reports each failure on the way that is wanted.
pub(super) fn simulate(
    cfg: &InlinedCfg,
    path: &[LinkId],
    env: &mut dyn Environment,
    machine: &mut Machine,
) -> Answer<()> {
    let links = || path.iter().map(|&id| cfg.link(id)).enumerate();
    let mut accesses: FxHashMap<CellId, Vec<(usize, bool)>> = FxHashMap::default();
    for (at, link) in links() {
        if let Some(cell) = link.pinned_cell().or(link.written().map(|it| it.cell)) {
            accesses.entry(cell).or_default().push((at, link.written().is_none()));
        }
    }
    let mut simulation =
        Simulation { state: env.start(), env, machine, run: Vec::new(), accesses, at: 0 };
    for (at, link) in links() {
        simulation.at = at;
        if !simulation.follow(link)? {
            return Ok(());
        }
    }
    // A child that fails may first have writes to make.
    simulation.at = path.len();
    while !simulation.env.is_satisfied() && simulation.wait()? {}
    Ok(())
}

struct Simulation<'d, 'a> {
    env: &'d mut dyn Environment,
    machine: &'d mut Machine<'a>,
    state: EnvState,
    run: Vec<RunStep>,
    /// For each cell, the positions on the path at which the root reads its pinned value (`true`)
    /// or writes it (`false`).
    accesses: FxHashMap<CellId, Vec<(usize, bool)>>,
    at: usize,
}

impl Simulation<'_, '_> {
    fn follow(&mut self, link: &Link) -> Answer<bool> {
        // The crowd uses what memory holds before the root's write changes it.
        while link.written().is_some() && self.wait()? {}
        if let Some((from, index)) = link.step {
            let segment = |read| Segment::Move { from, index, read };
            match Act::of(self.machine.moves(from)?[index as usize].kind) {
                None => self.run.push(RunStep::private(segment(None))),
                Some(act) => loop {
                    if let Some(response) = self.response(act, &link.kind)? {
                        self.take(Some(segment(response.read)), act, response)?;
                        break;
                    } else if !self.wait()? {
                        return Ok(false);
                    }
                },
            }
        }
        self.run.extend(link.then.map(RunStep::private));
        Ok(true)
    }

    /// Lets the crowd overwrite a cell, if that takes it further.
    fn wait(&mut self) -> Answer<bool> {
        let Some(response) = self.response(Act::Wait, &Kind::Silent)? else { return Ok(false) };
        self.take(None, Act::Wait, response).map(|()| true)
    }

    /// A response that reads what the link does, and overwrites no pinned value that is still to be read.
    fn response(&mut self, act: Act, kind: &Kind) -> Answer<Option<Response>> {
        let mut responses = Vec::new();
        self.env.responses(self.state, act, self.machine, &mut responses)?;
        let reads_right = |response: &Response| match kind {
            Kind::Pinned(letter) => response.read == Some(*letter),
            Kind::Offered(letters) => {
                response.read.is_some_and(|it| letters.binary_search(&it).is_ok())
            }
            Kind::Silent | Kind::Spawn(_) | Kind::Write(_) => true,
        };
        let is_too_soon = |response: &Response| matches!(response.change, Some(Change::Release(cell)) if self.is_read_next(cell));
        Ok(responses.into_iter().find(|response| reads_right(response) && !is_too_soon(response)))
    }

    /// Whether the path reads the cell's pinned value before it next writes the cell.
    fn is_read_next(&self, cell: CellId) -> bool {
        let accesses = self.accesses.get(&cell).map_or(&[][..], Vec::as_slice);
        accesses.get(accesses.partition_point(|it| it.0 < self.at)).is_some_and(|it| it.1)
    }

    fn take(&mut self, segment: Option<Segment>, act: Act, response: Response) -> Answer<()> {
        self.run.push(RunStep { segment, response: Some((self.state, act, response)) });
        if response.effect_set != NO_EFFECTS && self.env.wants(response.effect_set) {
            self.env.reached(response.effect_set, Some(&self.run), self.machine)?;
        }
        match response.to {
            Some(to) => self.state = to,
            None => _ = self.run.pop(),
        }
        Ok(())
    }
}
