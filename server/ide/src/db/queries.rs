//! A salsa query for each question that the engine asks itself.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use dynpar_engine::model::{Check, Name, Program, Routine, Variable};
use dynpar_engine::{Answer, Budget, Finding, Findings, Plan, Process, Queries, Summary, compute};

use super::keys::{self, CheckKey, LevelKey, NameKey};
use super::{Announcement, Database, Db, Input};

impl Program for Database {
    fn routine(&self, name: &Name) -> Option<Arc<Routine>> {
        routine(self, keys::name(self, name)).clone()
    }

    fn variable(&self, name: &Name) -> Option<Arc<Variable>> {
        variable(self, keys::name(self, name)).clone()
    }
}

impl Queries for Database {
    fn budget(&self) -> Budget<'_> {
        Budget::new(|| {
            self.unwind_if_stopped();
            self.polls.fetch_add(1, Ordering::Relaxed);
            self.polls_left.fetch_sub(1, Ordering::Relaxed);
            Ok(())
        })
    }

    fn plan(&self) -> Answer<Arc<Plan>> {
        plan(self, self.input()).clone()
    }

    fn order(&self) -> Answer<Arc<[Name]>> {
        order(self, self.input()).clone()
    }

    fn process(&self, name: Option<&Name>) -> Answer<Arc<Process>> {
        match name {
            Some(name) => process(self, keys::name(self, name)).clone(),
            None => first_thread(self, self.input()).clone(),
        }
    }

    fn summary(&self, name: &Name, level: u32) -> Answer<Arc<Summary>> {
        summary(self, keys::level(self, name, level)).clone()
    }

    fn stable_level(&self, name: &Name) -> Answer<u32> {
        stable_level(self, keys::name(self, name)).clone()
    }

    fn summarize_all(&self) -> Answer<()> {
        summarize_all(self, self.input()).clone()
    }

    fn has_tall_cycle(&self) -> Answer<bool> {
        has_tall_cycle(self, self.input()).clone()
    }

    fn search(&self) -> Answer<Arc<Findings>> {
        search(self, self.input()).clone()
    }

    fn finding(&self, check: &Check) -> Answer<Finding> {
        finding(self, keys::check(self, check)).clone()
    }

    fn announce(&self, check: &Check, finding: &Finding) {
        intern_trail(self, check, finding);
        if let Some(listener) = &self.listener {
            listener(Announcement::Decided(check.clone(), finding.clone()));
        }
    }

    fn announce_searched(&self, threads: usize) {
        self.listener.iter().for_each(|listener| listener(Announcement::Searched(threads)));
    }

    fn synchronises(&self) -> bool {
        *synchronises(self, self.input())
    }
}

// These two rerun at every edit, and stop it there for each name that it left alone.

#[salsa::tracked]
fn routine<'db>(db: &'db dyn Db, key: NameKey<'db>) -> Option<Arc<Routine>> {
    key.input(db).model(db).routine(key.name(db))
}

#[salsa::tracked]
fn variable<'db>(db: &'db dyn Db, key: NameKey<'db>) -> Option<Arc<Variable>> {
    key.input(db).model(db).variable(key.name(db))
}

#[salsa::tracked]
fn synchronises(db: &dyn Db, input: Input) -> bool {
    input.model(db).routines.values().any(|routine| routine.synchronises())
}

#[salsa::tracked]
fn plan(db: &dyn Db, input: Input) -> Answer<Arc<Plan>> {
    compute::plan(db.handle(), input.method(db), &db.handle().budget()).map(Arc::new)
}

#[salsa::tracked]
fn order(db: &dyn Db, _input: Input) -> Answer<Arc<[Name]>> {
    compute::order(db.handle())
}

#[salsa::tracked]
fn first_thread(db: &dyn Db, _input: Input) -> Answer<Arc<Process>> {
    compute::process(db.handle(), None)
}

#[salsa::tracked]
fn process<'db>(db: &'db dyn Db, key: NameKey<'db>) -> Answer<Arc<Process>> {
    compute::process(db.handle(), Some(key.name(db)))
}

#[salsa::tracked]
fn summary<'db>(db: &'db dyn Db, key: LevelKey<'db>) -> Answer<Arc<Summary>> {
    compute::summary(db.handle(), key.name(db), key.level(db)).map(Arc::new)
}

#[salsa::tracked]
fn stable_level<'db>(db: &'db dyn Db, key: NameKey<'db>) -> Answer<u32> {
    compute::stable_level(db.handle(), key.name(db))
}

#[salsa::tracked]
fn summarize_all(db: &dyn Db, _input: Input) -> Answer<()> {
    compute::summarize_all(db.handle())
}

#[salsa::tracked]
fn has_tall_cycle(db: &dyn Db, _input: Input) -> Answer<bool> {
    compute::has_tall_cycle(db.handle())
}

#[salsa::tracked]
fn search(db: &dyn Db, input: Input) -> Answer<Arc<Findings>> {
    compute::search(db.handle(), input.method(db)).map(Arc::new)
}

#[salsa::tracked]
fn finding<'db>(db: &'db dyn Db, key: CheckKey<'db>) -> Answer<Finding> {
    let finding = compute::finding(db.handle(), key.check(db))?;
    intern_trail(db, key.check(db), &finding);
    Ok(finding)
}

/// The witness is asked for from outside any query, where its key must already exist.
fn intern_trail(db: &dyn Db, check: &Check, finding: &Finding) {
    if let Finding::Reachable(trail) = finding {
        keys::trail(db, check, trail);
    }
}
