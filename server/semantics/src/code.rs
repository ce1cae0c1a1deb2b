//! A routine, with the table that the interpreter derives from it.

use std::rc::Rc;
use std::sync::Arc;

use dynpar_model::{Action, Routine, SyncOp, derived};

use crate::idle::IdleRuns;

pub struct Code {
    pub routine: Arc<Routine>,
    idle: Rc<IdleRuns>,
}

impl Code {
    pub(crate) fn new(routine: Arc<Routine>) -> Self {
        Code { idle: derived(&routine, IdleRuns::new), routine }
    }

    pub(crate) fn joins(&self, edge: u32) -> bool {
        let edge = self.routine.edges.get(edge as usize);
        edge.is_some_and(|edge| matches!(edge.action, Action::Sync(SyncOp::Join)))
    }

    pub fn idle(&self) -> &IdleRuns {
        &self.idle
    }
}
