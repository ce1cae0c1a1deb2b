//! Replays a run that goes round loops too often to take every turn.

use dynpar_model::{Answer, Budget, Program, Stop};

use crate::interpreter::Interpreter;
use crate::machine::Machine;
use crate::outcome::Outcome;
use crate::schedule::{LongSchedule, Repeat};

/// Confirms that the run is possible, and ends in its check's failure.
///
/// Of a stretch that is taken many times, the first two times and the last are run. The second must
/// change nothing but counters. A counter is only ever tested from below, and changes by the same
/// amount each time, so what is possible the second time and the last is possible in between.
pub fn replay_long(program: &dyn Program, schedule: &LongSchedule, budget: &Budget) -> Answer<()> {
    let interpreter = &mut Interpreter::new(program);
    let (mut machine, mut last) = (Machine::new(interpreter)?, None::<Outcome>);
    for Repeat { turns, times } in &schedule.stretches {
        let mut once = |machine: &mut Machine| {
            budget.spend(4 * turns.len())?;
            for turn in turns {
                last = Some(machine.take(interpreter, turn)?);
            }
            Answer::Ok(())
        };
        if *times <= 3 {
            (0..*times).try_for_each(|_| once(&mut machine))?;
            continue;
        }
        once(&mut machine)?;
        budget.spend(machine.threads.len() + machine.memory.len())?;
        let before = machine.clone();
        once(&mut machine)?;
        skip(&mut machine, before, times - 3)
            .ok_or_else(|| Stop::Internal("a stretch of the run cannot be repeated".to_owned()))?;
        once(&mut machine)?;
    }
    match last {
        Some(last) if last.fails(interpreter, &schedule.check) => Ok(()),
        _ => Err(Stop::Internal(format!("the run does not end in {:?}", schedule.check))),
    }
}

/// Changes each counter this many times more as it has changed since `before`. `None` if anything
/// else has changed, or a counter would go below zero.
fn skip(machine: &mut Machine, mut before: Machine, times: u64) -> Option<()> {
    for (now, then) in machine.threads.values_mut().zip(before.threads.values_mut()) {
        let counters = now.control.stores.counters.iter_mut();
        for (now, then) in counters.zip(&mut then.control.stores.counters) {
            let change = now.abs_diff(*then).checked_mul(times.into())?;
            *now = if now >= then { now.checked_add(change) } else { now.checked_sub(change) }?;
            *then = *now;
        }
    }
    (*machine == before).then_some(())
}
