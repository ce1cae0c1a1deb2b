//! Tables that follow from a routine alone, kept for as long as the routine lives.

use std::any::Any;
use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Arc, Weak};

use crate::routine::Routine;

/// Above this many edges, a routine's tables cost more than a short run through it.
const WORTH_KEEPING: usize = 128;

type Kept = (Weak<Routine>, Rc<dyn Any>);

thread_local! {
    static KEPT: RefCell<Vec<Kept>> = const { RefCell::new(Vec::new()) };
}

/// The routine's table of this type. Thousands of witnesses may pass through one long routine, and
/// must not each pay for making it.
pub fn derived<T: Any>(routine: &Arc<Routine>, make: fn(&Routine) -> T) -> Rc<T> {
    if routine.edges.len() <= WORTH_KEEPING {
        return Rc::new(make(routine));
    }
    KEPT.with_borrow_mut(|kept| {
        // The weak pointer keeps the address from being given to another routine.
        let mut own = kept.iter().filter(|(known, _)| known.as_ptr() == Arc::as_ptr(routine));
        if let Some(table) = own.find_map(|(_, table)| table.clone().downcast().ok()) {
            return table;
        }
        kept.retain(|(known, _)| known.strong_count() > 0);
        let table = Rc::new(make(routine));
        kept.push((Arc::downgrade(routine), table.clone()));
        table
    })
}
