//! The thread that searches the parts of a model, and tells the driver what it finds.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};

use dynpar_engine::parts::in_rounds;
use dynpar_engine::{Answer, Finding, Queries, Stop};

use crate::Database;
use crate::db::{Announcement, Division};
use crate::threads::{refused, spawn};

/// A part is given by its position in the division.
pub(super) enum News {
    Announced(usize, Announcement),
    Searched(usize, Answer<Searched>),
    Ended(Answer<()>),
}

pub(super) struct Searched {
    /// In the order of the part's checks. A cached search announces nothing, so all are here.
    pub(super) findings: Vec<Finding>,
    pub(super) threads: Option<usize>,
}

pub(super) fn start(
    db: &Database,
    division: &Arc<Division>,
    parts: Vec<usize>,
) -> Answer<Receiver<News>> {
    let (sender, news) = channel();
    let (db, division) = (db.clone(), division.clone());
    let search = move || {
        let ended = in_rounds(parts, |&at, work| attempt(&db, &division, at, work, &sender));
        // A send fails only once the driver has stopped listening.
        sender.send(News::Ended(ended)).ok();
    };
    spawn("search", search).map_err(refused)?;
    Ok(news)
}

/// Says whether the work was enough.
fn attempt(
    db: &Database,
    division: &Division,
    at: usize,
    work: u64,
    sender: &Sender<News>,
) -> Answer<bool> {
    let (part, announcer) = (&division.parts[at], sender.clone());
    let mut db = db.within(part);
    db.allow(work);
    db.listen(move |announcement| _ = announcer.send(News::Announced(at, announcement)));
    let searched = db.guard(|db| {
        let threads = db.search()?.searched_threads();
        let findings = part.part.model.checks().map(|(check, _)| db.finding(&check));
        Ok(Searched { findings: findings.collect::<Answer<_>>()?, threads })
    });
    match searched {
        Err(Stop::Work) if db.has_overspent() => Ok(false),
        Err(stop @ (Stop::Timeout | Stop::Memory | Stop::Cancelled)) => Err(stop),
        own => sender.send(News::Searched(at, own)).map(|()| true).or(Err(Stop::Cancelled)),
    }
}
