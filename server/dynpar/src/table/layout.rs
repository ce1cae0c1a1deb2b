//! The three ways of sharing out a run's steps among columns.

use std::collections::BTreeMap;

use anstyle::Style;
use dynpar_ide::story::{LaneStates, Story};

use super::{DIM, GAP, Row};

pub(super) struct Cells {
    pub(super) titles: Vec<String>,
    /// The failure is the last entry of the last row.
    pub(super) rows: Vec<Vec<Entry>>,
}

pub(super) struct Entry {
    pub(super) column: usize,
    pub(super) text: String,
    pub(super) style: Style,
}

/// Beside each step, the other threads' columns say what they hold and whether they sleep. That is
/// left out where so many columns could not fit `width` anyway.
pub(super) fn by_thread(story: Story<'_>, rows: &[Row<'_>], width: usize) -> Cells {
    let lanes: BTreeMap<_, _> =
        rows.iter().map(|row| ((row.step.thread, &row.step.lane), row.step)).collect();
    let order: Vec<_> = lanes.keys().collect();
    let marked = if order.len() * GAP < width { &order[..] } else { &[] };
    let cells = with_states(story, rows, |row, states| {
        let own = order.partition_point(|lane| **lane < (row.step.thread, &row.step.lane));
        let others = marked.iter().enumerate().filter(|(column, _)| *column != own);
        // The failure may run on over its neighbours to the right.
        let others = others.filter(|(column, _)| *column < own || !is_last(story, row));
        let marks = others.filter_map(|(column, (thread, lane))| {
            let state = states.of(*thread, lane)?;
            let line = if state.is_asleep { '┊' } else { '│' };
            Some(Entry { column, text: format!("{line} {}", state.text()), style: DIM })
        });
        let mut entries: Vec<_> = marks.chain([entry(own, row, row.text.clone())]).collect();
        entries.sort_by_key(|entry| entry.column);
        entries
    });
    Cells { titles: lanes.values().map(|step| story.actor(step)).collect(), rows: cells }
}

pub(super) fn by_process(story: Story<'_>, rows: &[Row<'_>]) -> Cells {
    let (mut titles, mut columns) = (Vec::new(), BTreeMap::new());
    let cells = rows.iter().map(|row| {
        let thread = row.step.thread;
        let process = &story.witness.threads[thread as usize].process;
        let column = *columns.entry((thread == 0, process)).or_insert_with(|| {
            titles.push(process.to_string());
            titles.len() - 1
        });
        let id = if thread == 0 { String::new() } else { format!("#{thread} ") };
        let branch = story.branch(row.step).map(|at| format!("[{at}] ")).unwrap_or_default();
        vec![entry(column, row, format!("{id}{branch}{}", row.text))]
    });
    let cells = cells.collect();
    with_holds(story, rows, Cells { titles, rows: cells })
}

pub(super) fn list(story: Story<'_>, rows: &[Row<'_>]) -> Cells {
    let both = |row| vec![entry(0, row, story.actor(row.step)), entry(1, row, row.text.clone())];
    let titles = vec!["thread".to_owned(), "action".to_owned()];
    with_holds(story, rows, Cells { titles, rows: rows.iter().map(both).collect() })
}

/// Where threads share a column, a first column says what the one that moves then holds.
fn with_holds(story: Story<'_>, rows: &[Row<'_>], mut cells: Cells) -> Cells {
    let held = with_states(story, rows, |row, states| {
        states.of(row.step.thread, &row.step.lane).map(|it| it.mutexes()).unwrap_or_default()
    });
    if held.iter().all(String::is_empty) {
        return cells;
    }
    cells.titles.insert(0, "holds".to_owned());
    for (entries, text) in cells.rows.iter_mut().zip(held) {
        entries.iter_mut().for_each(|entry| entry.column += 1);
        entries.insert(0, Entry { column: 0, text, style: DIM });
    }
    cells
}

/// Maps each row, given the states after its step. The steps that have no row count too.
fn with_states<T>(
    story: Story<'_>,
    rows: &[Row<'_>],
    map: impl Fn(&Row<'_>, &LaneStates) -> T,
) -> Vec<T> {
    let (mut states, mut taken) = (LaneStates::default(), 0);
    let mapped = rows.iter().map(|row| {
        story.witness.steps[taken..=row.at].iter().for_each(|step| states.take(step));
        taken = row.at + 1;
        map(row, &states)
    });
    mapped.collect()
}

fn entry(column: usize, row: &Row<'_>, text: String) -> Entry {
    Entry { column, text, style: row.style() }
}

fn is_last(story: Story<'_>, row: &Row<'_>) -> bool {
    row.at + 1 == story.witness.steps.len()
}
