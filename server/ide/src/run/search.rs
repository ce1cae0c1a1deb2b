//! The threads that search the parts of a model, and tell the driver what it finds.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{available_parallelism, scope};

use dynpar_engine::parts::{FIRST_WORK, in_rounds};
use dynpar_engine::{Answer, Finding, Queries, Stop};

use crate::Database;
use crate::db::{Announcement, Division};
use crate::threads::{builder, refused, spawn};

/// More would take much memory, and the cores that an editor needs.
const MOST_CORES: usize = 4;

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
        let attempt = |db: &Database, at, work| attempt(db, &division, at, work, &sender);
        let ended = if parts.len() < 2 {
            in_rounds(parts, 0, |&at, work| attempt(&db, at, work))
        } else {
            first_round(&db, &parts, &attempt)
                .and_then(|hard| in_rounds(hard, 1, |&at, work| attempt(&db, at, work)))
        };
        // A send fails only once the driver has stopped listening.
        sender.send(News::Ended(ended)).ok();
    };
    spawn("search", search).map_err(refused)?;
    Ok(news)
}

/// Gives each part a little work, on several cores, and returns those that need more. They then take
/// turns on one core, so that the memory limit is not shared among several large searches.
fn first_round(
    db: &Database,
    parts: &[usize],
    attempt: &(impl Fn(&Database, usize, u64) -> Answer<bool> + Sync),
) -> Answer<Vec<usize>> {
    let next = AtomicUsize::new(0);
    let work = |db: Database| -> Answer<Vec<usize>> {
        let mut hard = Vec::new();
        while let Some(&at) = parts.get(next.fetch_add(1, Ordering::Relaxed)) {
            hard.extend((!attempt(&db, at, FIRST_WORK)?).then_some(at));
        }
        Ok(hard)
    };
    let cores = available_parallelism().map_or(1, usize::from).min(MOST_CORES).min(parts.len());
    scope(|scope| {
        // If the system refuses a thread, the others do its share.
        let helpers = Vec::from_iter((1..cores).filter_map(|_| {
            let db = db.clone();
            builder("search").spawn_scoped(scope, || work(db)).ok()
        }));
        let mut hard = work(db.clone())?;
        for helper in helpers {
            hard.extend(helper.join().unwrap_or_else(|panic| resume_unwind(panic))?);
        }
        hard.sort_unstable();
        Ok(hard)
    })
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
