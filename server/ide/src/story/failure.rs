//! Why the last step of a witness is a failure, in words.

use dynpar_engine::concrete::{Event, Failure, Step, WaitsFor};
use dynpar_engine::model::{Cell, Domain, Fault, Reach, Value, VariableKind};
use dynpar_engine::schedule::ThreadId;

use super::{Story, abridged, cell_as_named};

/// How many of the values behind a failure are listed.
const MOST_VALUES: usize = 6;

impl Story<'_> {
    /// Why the step fails, ending in the text that the model gives its check.
    pub fn message(self, step: &Step, failure: &Failure) -> String {
        let check = self.snapshot.analysis().source_map.check(&self.witness.schedule.check);
        let own = check.and_then(|check| check.message).map(|text| format!(": {text}"));
        self.cause(step, failure) + &own.unwrap_or_default()
    }

    /// It leaves out the check's own text, which may be long, and is in the headline.
    pub(super) fn failure_text(self, step: &Step, failure: &Failure) -> String {
        match failure {
            Failure::Deadlock => self.endless_wait(step),
            _ => format!("fails: {}", self.cause(step, failure)),
        }
    }

    fn cause(self, step: &Step, failure: &Failure) -> String {
        if *failure == Failure::Deadlock {
            return format!("it {}", self.endless_wait(step));
        }
        let values = self.final_values(step.thread, &self.witness.culprits);
        failure_message(failure) + &values.map(|it| format!(", with {it}")).unwrap_or_default()
    }

    fn endless_wait(self, step: &Step) -> String {
        let mut waiters = self.witness.waiting.iter();
        let waiter = waiters.find(|it| it.thread == step.thread && it.lane == step.lane);
        match waiter.map(|it| &it.waits_for) {
            Some(WaitsFor::Mutex { reach, cell, .. }) => {
                format!("waits for ever to lock {}", cell_as_named(*reach, cell))
            }
            Some(WaitsFor::Notify { reach, cell }) => {
                format!("sleeps for ever on {}", cell_as_named(*reach, cell))
            }
            _ => "waits for ever".to_owned(),
        }
    }

    /// `x = 1, parent.y = 2`: what a thread sees at the end of the run, in those cells that have values.
    pub(super) fn final_values(self, thread: ThreadId, cells: &[(Reach, Cell)]) -> Option<String> {
        let variables = &self.snapshot.model()?.variables;
        let mut values = cells.iter().filter_map(|(reach, cell)| {
            let variable =
                variables.get(&cell.variable).filter(|it| it.kind != VariableKind::Mutex)?;
            let value = self.last_write(thread, *reach, cell).unwrap_or(&variable.initial);
            Some(format!("{} = {value}", cell_as_named(*reach, cell)))
        });
        let mut listed: Vec<String> = values.by_ref().take(MOST_VALUES).collect();
        listed.extend(values.next().map(|_| "…".to_owned()));
        (!listed.is_empty()).then(|| listed.join(", "))
    }
}

impl<'a> Story<'a> {
    fn last_write(self, reader: ThreadId, reach: Reach, read: &Cell) -> Option<&'a Value> {
        let owner = self.owner(reader, reach);
        self.witness.steps.iter().rev().find_map(|step| match &step.event {
            Event::Write { reach, cell, value } if cell == read => {
                (self.owner(step.thread, *reach) == owner).then_some(value)
            }
            _ => None,
        })
    }

    /// The thread whose copy of a variable another thread means. The root counts as the owner of
    /// the globals, and its missing parent owns nothing.
    pub fn owner(self, thread: ThreadId, reach: Reach) -> Option<ThreadId> {
        match reach {
            Reach::Global => Some(0),
            Reach::Own => Some(thread),
            Reach::Parent => self.witness.threads[thread as usize].parent,
        }
    }
}

pub fn failure_message(failure: &Failure) -> String {
    match failure {
        Failure::Assert => "the assertion is false".to_owned(),
        Failure::Deadlock => "it waits for ever".to_owned(),
        Failure::Invariant => "the invariant is false".to_owned(),
        Failure::Hash(None) => "# is written".to_owned(),
        Failure::Hash(Some(cell)) => format!("# is written to {cell}"),
        Failure::Fault(Fault::DoesNotFit {
            value: Value::Number(number),
            domain: Domain::Range(0, i64::MAX),
        }) => {
            format!("a nat is given {number}, which is below zero")
        }
        Failure::Fault(Fault::DoesNotFit { value, domain }) => {
            format!("{value} does not fit the type {}", abridged(&domain.to_string()))
        }
        Failure::Fault(Fault::OutOfBounds { index, length }) => {
            format!("index {index} is outside 0..{}", i64::from(*length) - 1)
        }
        Failure::Fault(Fault::DivisionByZero) => "division by zero".to_owned(),
        Failure::Fault(Fault::Overflow) => "64-bit arithmetic overflows".to_owned(),
        Failure::Fault(Fault::IllTyped) => "an operand has the wrong type".to_owned(),
        Failure::Fault(Fault::Shift(by)) => format!("a shift by {by} is outside 0..62"),
        Failure::Fault(Fault::BelowZero) => "a nat goes below zero".to_owned(),
        Failure::Fault(Fault::NotHolder) => "it unlocks a mutex that it does not hold".to_owned(),
        Failure::Fault(Fault::NoParent) => "the root has no parent".to_owned(),
        Failure::Fault(Fault::SecondWait) => "it waits twice in one atomic step".to_owned(),
    }
}
