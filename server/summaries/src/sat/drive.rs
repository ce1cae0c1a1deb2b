//! Simulates a path of the inlined graph against the root's real crowd. So what the solver proposes
//! is reported only as a run that the plain search could have found.

use dynpar_model::Answer;
use rustc_hash::FxHashMap;

use super::chart::{Chart, Kind, Link, LinkId};
use crate::alphabet::CellId;
use crate::class::{Side, SideState, Stride};
use crate::control::{Leg, Machine};
use crate::crowd::{Act, Change, NO_NEWS, Turn};

/// Goes as far as the path is possible, and reports each failure on the way that is wanted.
pub(super) fn drive(
    chart: &Chart,
    path: &[LinkId],
    side: &mut dyn Side,
    machine: &mut Machine,
) -> Answer<()> {
    let links = || path.iter().map(|&id| chart.link(id)).enumerate();
    let mut accesses: FxHashMap<CellId, Vec<(usize, bool)>> = FxHashMap::default();
    for (at, link) in links() {
        if let Some(cell) = link.pinned_cell().or(link.written().map(|it| it.cell)) {
            accesses.entry(cell).or_default().push((at, link.written().is_none()));
        }
    }
    let mut drive = Drive { state: side.start(), side, machine, run: Vec::new(), accesses, at: 0 };
    for (at, link) in links() {
        drive.at = at;
        if !drive.follow(link)? {
            return Ok(());
        }
    }
    // A child that fails may first have writes to make.
    drive.at = path.len();
    while !drive.side.is_satisfied() && drive.wait()? {}
    Ok(())
}

struct Drive<'d, 'a> {
    side: &'d mut dyn Side,
    machine: &'d mut Machine<'a>,
    state: SideState,
    run: Vec<Stride>,
    /// For each cell, the positions on the path at which the root reads its pinned value (`true`)
    /// or writes it (`false`).
    accesses: FxHashMap<CellId, Vec<(usize, bool)>>,
    at: usize,
}

impl Drive<'_, '_> {
    fn follow(&mut self, link: &Link) -> Answer<bool> {
        // The crowd uses what memory holds before the root's write changes it.
        while link.written().is_some() && self.wait()? {}
        if let Some((from, index)) = link.step {
            let leg = |read| Leg::Move { from, index, read };
            match Act::of(self.machine.moves(from)?[index as usize].kind) {
                None => self.run.push(Stride::private(leg(None))),
                Some(act) => loop {
                    if let Some(turn) = self.turn(act, &link.kind)? {
                        self.take(Some(leg(turn.read)), act, turn)?;
                        break;
                    } else if !self.wait()? {
                        return Ok(false);
                    }
                },
            }
        }
        self.run.extend(link.then.map(Stride::private));
        Ok(true)
    }

    /// Lets the crowd overwrite a cell, if that takes it further.
    fn wait(&mut self) -> Answer<bool> {
        let Some(turn) = self.turn(Act::Wait, &Kind::Silent)? else { return Ok(false) };
        self.take(None, Act::Wait, turn).map(|()| true)
    }

    /// A turn that reads what the link does, and overwrites no pinned value that is still to be read.
    fn turn(&mut self, act: Act, kind: &Kind) -> Answer<Option<Turn>> {
        let mut turns = Vec::new();
        self.side.turns(self.state, act, self.machine, &mut turns)?;
        let reads_right = |turn: &Turn| match kind {
            Kind::Pinned(letter) => turn.read == Some(*letter),
            Kind::Offered(letters) => {
                turn.read.is_some_and(|it| letters.binary_search(&it).is_ok())
            }
            Kind::Silent | Kind::Spawn(_) | Kind::Write(_) => true,
        };
        let is_too_soon = |turn: &Turn| matches!(turn.change, Some(Change::Release(cell)) if self.is_read_next(cell));
        Ok(turns.into_iter().find(|turn| reads_right(turn) && !is_too_soon(turn)))
    }

    /// Whether the path reads the cell's pinned value before it next writes the cell.
    fn is_read_next(&self, cell: CellId) -> bool {
        let accesses = self.accesses.get(&cell).map_or(&[][..], Vec::as_slice);
        accesses.get(accesses.partition_point(|it| it.0 < self.at)).is_some_and(|it| it.1)
    }

    fn take(&mut self, leg: Option<Leg>, act: Act, turn: Turn) -> Answer<()> {
        self.run.push(Stride { leg, turn: Some((self.state, act, turn)) });
        if turn.news != NO_NEWS && self.side.wants(turn.news) {
            self.side.reached(turn.news, Some(&self.run), self.machine)?;
        }
        match turn.to {
            Some(to) => self.state = to,
            None => _ = self.run.pop(),
        }
        Ok(())
    }
}
