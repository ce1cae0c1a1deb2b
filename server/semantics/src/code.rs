//! A routine, with the table that the interpreter derives from it.

use std::rc::Rc;
use std::sync::Arc;

use dynpar_model::{Routine, derived};

use crate::idle::IdleRuns;

pub struct Code {
    pub routine: Arc<Routine>,
    idle: Rc<IdleRuns>,
}

impl Code {
    pub(crate) fn new(routine: Arc<Routine>) -> Self {
        Code { idle: derived(&routine, IdleRuns::new), routine }
    }

    pub fn idle(&self) -> &IdleRuns {
        &self.idle
    }
}
