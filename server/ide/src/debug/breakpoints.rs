//! Where breakpoints stop. The run is fixed, so all their stops are found when they are set, and
//! are the same forwards and backwards.

use std::collections::{BTreeMap, BTreeSet};

use dynpar_engine::concrete::playback::{Glimpse, Moment};
use dynpar_engine::model::{Site, Value};
use dynpar_lang::Watch;

use super::Debugger;
use super::watch::View;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Breakpoint {
    /// From 0.
    pub line: u32,
    /// An expression that must be true, as the thread that comes to the line sees it.
    pub condition: Option<String>,
    /// Which of the hits to stop at, counted from the start of the run: `3`, `>= 3` or `% 3`.
    pub hit_condition: Option<String>,
}

/// The turns to stop before. Where a condition had no value, the reason comes with the turn.
pub(super) type Stops = BTreeMap<usize, Option<String>>;

/// A breakpoint that makes sense, while the run is searched for its stops.
struct Armed<'a> {
    /// For each statement on the line at which the condition's names are in scope.
    conditions: Option<BTreeMap<(&'a str, Option<Site>), Watch>>,
    hit_test: HitTest,
    hits: u64,
}

type HitTest = Box<dyn Fn(u64) -> bool>;

impl Debugger {
    /// Replaces the breakpoints, and says of each line whether the run begins a statement on it.
    pub fn set_breakpoints(&mut self, lines: &[u32]) -> Vec<bool> {
        let plain = lines.iter().map(|&line| Breakpoint { line, ..Breakpoint::default() });
        self.break_at(&Vec::from_iter(plain)).iter().map(Result::is_ok).collect()
    }

    /// Replaces the breakpoints. For each that cannot be used, it gives the reason.
    pub fn break_at(&mut self, breakpoints: &[Breakpoint]) -> Vec<Result<(), String>> {
        let mut armed = BTreeMap::<u32, Vec<Armed>>::new();
        let outcomes = breakpoints.iter().map(|breakpoint| {
            self.arm(breakpoint).map(|it| armed.entry(breakpoint.line).or_default().push(it))
        });
        let outcomes = outcomes.collect();
        self.stops = self.find_stops(armed);
        outcomes
    }

    /// Why the condition of a breakpoint here had no value, which is a reason to stop.
    pub fn condition_problem(&self) -> Option<&str> {
        self.stops.get(&self.position)?.as_deref()
    }

    fn arm(&self, breakpoint: &Breakpoint) -> Result<Armed<'_>, String> {
        let moments = self.playback.moments.iter().zip(&self.turns);
        let on_line = moments.filter(|(_, turn)| turn.opens == Some(breakpoint.line));
        let statements: BTreeSet<_> = on_line.map(|(moment, _)| statement(moment)).collect();
        if statements.is_empty() {
            return Err("This run starts no statement on this line.".to_owned());
        }
        let hit_test = hit_test(given(&breakpoint.hit_condition).unwrap_or(">= 1"))?;
        let Some(text) = given(&breakpoint.condition) else {
            return Ok(Armed { conditions: None, hit_test, hits: 0 });
        };
        let (mut conditions, mut problem) = (BTreeMap::new(), String::new());
        for (routine, site) in statements {
            match Watch::condition(self.snapshot.analysis(), self.place(routine, site), text) {
                Ok(watch) => _ = conditions.insert((routine, site), watch),
                Err(why) => problem = why,
            }
        }
        if conditions.is_empty() {
            return Err(format!("The condition cannot be used: {problem}."));
        }
        Ok(Armed { conditions: Some(conditions), hit_test, hits: 0 })
    }

    fn find_stops(&self, mut armed: BTreeMap<u32, Vec<Armed<'_>>>) -> Stops {
        let mut stops = Stops::new();
        let Some(model) = self.snapshot.model().filter(|_| !armed.is_empty()) else { return stops };
        let look = |at: usize, glimpse: Glimpse<'_>| {
            let here = self.turns[at].opens.and_then(|line| armed.get_mut(&line));
            for breakpoint in here.into_iter().flatten() {
                match self.is_hit(breakpoint, &self.playback.moments[at], &glimpse) {
                    Ok(false) => {}
                    Ok(true) => {
                        breakpoint.hits += 1;
                        if (breakpoint.hit_test)(breakpoint.hits) {
                            stops.entry(at).or_default();
                        }
                    }
                    Err(problem) => _ = stops.insert(at, Some(problem)),
                }
            }
        };
        // The playback was made by taking these very turns, so none of them can be refused.
        self.playback.walk(&**model, look).ok();
        stops
    }

    fn is_hit(&self, armed: &Armed, moment: &Moment, glimpse: &Glimpse) -> Result<bool, String> {
        let Some(conditions) = &armed.conditions else { return Ok(true) };
        let Some(condition) = conditions.get(&statement(moment)) else { return Ok(false) };
        let view = View {
            thread: moment.turn.thread,
            lane: &moment.turn.choice.lane,
            routine: Some(&moment.routine),
            slot: &|slot| glimpse.slot(slot),
            stores: glimpse.stores,
            memory: glimpse.memory,
            holders: glimpse.holders,
        };
        Ok(self.value(condition, &view)? == Value::Bool(true))
    }
}

fn statement(moment: &Moment) -> (&str, Option<Site>) {
    (&moment.routine, moment.site)
}

/// Clients send an empty text for a field that the user has cleared.
fn given(text: &Option<String>) -> Option<&str> {
    text.as_deref().map(str::trim).filter(|text| !text.is_empty())
}

fn hit_test(text: &str) -> Result<HitTest, String> {
    let (operator, number) = text.split_at(text.find(|c: char| c.is_ascii_digit()).unwrap_or(0));
    Ok(match (operator.trim(), number.parse::<u64>()) {
        ("" | "=" | "==", Ok(number @ 1..)) => Box::new(move |hit| hit == number),
        (">", Ok(number)) => Box::new(move |hit| hit > number),
        (">=", Ok(number)) => Box::new(move |hit| hit >= number),
        ("<", Ok(number)) => Box::new(move |hit| hit < number),
        ("<=", Ok(number)) => Box::new(move |hit| hit <= number),
        ("%", Ok(number @ 1..)) => Box::new(move |hit| hit % number == 0),
        _ => {
            return Err(
                "Write a hit count as `3`, `>= 3`, `< 3` or `% 3`. Hits count from 1.".into()
            );
        }
    })
}
