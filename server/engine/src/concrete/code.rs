//! A routine, with the tables that the interpreter derives from it.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::{Arc, Weak};

use super::idle::IdleRuns;
use super::liveness::Liveness;
use crate::model::Routine;

/// Above this many edges, a routine's tables cost more than a short run through it.
const WORTH_KEEPING: usize = 128;

thread_local! {
    /// Thousands of witnesses may pass through one long routine, and must not each pay for it.
    static KEPT: RefCell<Vec<(Weak<Routine>, Rc<Tables>)>> = const { RefCell::new(Vec::new()) };
}

pub(super) struct Code {
    pub(super) routine: Arc<Routine>,
    tables: Rc<Tables>,
}

struct Tables {
    idle: IdleRuns,
    liveness: OnceCell<Liveness>,
}

impl Code {
    pub(super) fn new(routine: Arc<Routine>) -> Self {
        let tables = match routine.edges.len() > WORTH_KEEPING {
            true => Tables::kept(&routine),
            false => Tables::new(&routine),
        };
        Code { routine, tables }
    }

    pub(super) fn idle(&self) -> &IdleRuns {
        &self.tables.idle
    }

    pub(super) fn liveness(&self) -> &Liveness {
        self.tables.liveness.get_or_init(|| Liveness::new(&self.routine))
    }
}

impl Tables {
    fn new(routine: &Routine) -> Rc<Self> {
        Rc::new(Tables { idle: IdleRuns::new(routine), liveness: OnceCell::new() })
    }

    fn kept(routine: &Arc<Routine>) -> Rc<Self> {
        KEPT.with_borrow_mut(|kept| {
            // The weak pointer keeps the address from being given to another routine.
            let known = kept.iter().find(|(known, _)| known.as_ptr() == Arc::as_ptr(routine));
            if let Some((_, tables)) = known {
                return tables.clone();
            }
            kept.retain(|(known, _)| known.strong_count() > 0);
            let tables = Tables::new(routine);
            kept.push((Arc::downgrade(routine), tables.clone()));
            tables
        })
    }
}
