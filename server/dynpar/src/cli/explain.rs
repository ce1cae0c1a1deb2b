//! `dynpar explain`.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::time::Duration;

use clap::Args;
use dynpar_engine::cores::Access;
use dynpar_engine::outline::{Offer, Outline, SummaryOutline};
use dynpar_engine::{ClassName, DecidedBy, Method, Route, SpecialCase};
use dynpar_ide::explain::{Explained, Explanation};
use dynpar_ide::{Snapshot, Unit, Verdict, counted, spell_recipe};

use super::Status;
use super::model::{Loaded, OneModel, Outcome};
use super::options::advice;

/// For one way to start a process.
const MOST_EFFECTS: usize = 24;
const MOST_RECIPES: usize = 3;
const MOST_LETTERS: usize = 12;

/// How many of the slowest summaries are named.
const MOST_TIMES: usize = 3;

/// Show how a model is decided, and where the time goes
#[derive(Args)]
#[command(after_help = "Exit status: 0 done, 2 a bad model or usage, 3 a limit was reached.")]
pub(super) struct Explain {
    #[command(flatten)]
    model: OneModel,
}

impl Explain {
    pub(super) fn run(self) -> io::Result<Status> {
        let method = self.model.options.method();
        self.model.run(move |Loaded { snapshot, limits, .. }| {
            let reading = limits.elapsed();
            let found = snapshot.explain(method, limits);
            let sections = [
                (
                    "Spawn graph",
                    found.processes.iter().flat_map(|it| spawns(&it.outline)).collect(),
                ),
                (
                    if found.synchronises {
                        "Processes, with atomic steps split"
                    } else {
                        "Processes"
                    },
                    found.processes.iter().flat_map(|it| process(snapshot, it)).collect(),
                ),
                ("Method", method_lines(method, &found)),
                ("Time", times(reading, &found)),
                (
                    "Verdicts",
                    [verdicts(&found)].into_iter().chain(deciders(snapshot, &found)).collect(),
                ),
            ];
            let sections = sections.map(|(title, lines): (_, Vec<String>)| {
                let lines = if lines.is_empty() { vec!["(none)".to_owned()] } else { lines };
                format!("{title}\n  {}\n", lines.join("\n  "))
            });
            let status = if found.stop.is_some() { Status::Unknown } else { Status::Success };
            Outcome::Output(sections.join("\n"), status)
        })
    }
}

fn spawns(Outline { name, children, .. }: &Outline) -> Option<String> {
    let children = children.iter().map(|(child, is_detached)| match is_detached {
        true => format!("{child} (detached)"),
        false => child.to_string(),
    });
    let children: Vec<String> = children.collect();
    (!children.is_empty()).then(|| format!("{name} -> {}", children.join(", ")))
}

fn process(snapshot: &Snapshot, Explained { outline, summary }: &Explained) -> Vec<String> {
    let class = match outline.class {
        ClassName::Finite => "finite",
        ClassName::Pushdown => "pushdown",
        ClassName::Stores => stores(snapshot, outline),
        ClassName::HigherOrder => "higher-order (procedure values)",
    };
    let cycle = if outline.is_in_cycle { ", in a cycle of spawns" } else { "" };
    let title = format!("{}: {class}{cycle}", outline.name);
    let Some((summary, _)) = summary else { return vec![title] };
    let Some(states) = summary.states else {
        return vec![format!(
            "{title}; its summary is too large to build, so the search runs it lazily"
        )];
    };
    let (states, level) = (counted(states, "state"), summary.level);
    let mut lines = vec![format!("{title}; summary of {states}, stable at level {level}")];
    lines.extend(recipes(snapshot, summary).into_iter().map(|line| format!("  {line}")));
    lines
}

fn stores(snapshot: &Snapshot, outline: &Outline) -> &'static str {
    let routine = snapshot.model().and_then(|model| model.routines.get(&outline.name));
    match routine.and_then(|routine| routine.automaton.as_ref()) {
        Some(automaton) if automaton.channels.is_empty() => "counters",
        Some(automaton) if automaton.counters.is_empty() => "lossy channels",
        _ => "counters and lossy channels",
    }
}

fn recipes(snapshot: &Snapshot, summary: &SummaryOutline) -> Vec<String> {
    let mut lines = Vec::new();
    for (subject, offers) in &summary.recipes {
        if offers.is_empty() {
            lines.push(format!("{subject} has no effect that matters"));
        }
        for (offer, words) in offers.iter().take(MOST_EFFECTS) {
            let what = match offer {
                Offer::Write(access) => format!("set {}", access.written("=")),
                Offer::Fail(check) => snapshot.failing(check),
                Offer::Spawn(child) => format!("spawn {child}"),
            };
            let mut ways: Vec<String> = words.iter().take(MOST_RECIPES).map(|it| way(it)).collect();
            ways.extend((words.len() > MOST_RECIPES).then(|| "…".to_owned()));
            lines.push(format!("{subject} can {what} {}", ways.join("; or ")));
        }
        let more = offers.len().saturating_sub(MOST_EFFECTS);
        lines.extend((more > 0).then(|| format!("… and {}", counted(more, "more effect"))));
    }
    lines.extend(summary.is_cut.then(|| "… only some of its recipes are listed".to_owned()));
    lines
}

/// A summary does not tell reads from writes, so each letter is a value that a variable has.
fn way(word: &[Access]) -> String {
    spell_recipe(word.iter().take(MOST_LETTERS).map(|it| it.written("==")).collect(), word.len())
}

fn method_lines(method: Method, found: &Explanation) -> Vec<String> {
    let (name, why) = match (method, found.special_case) {
        _ if found.processes.is_empty() => return Vec::new(),
        (Method::Paper, _) => ("exact cores", "--method paper asks for them"),
        (Method::General, _) => ("general", "--method general turns the special cases off"),
        _ if found.synchronises => (
            "counting",
            "the model synchronises, so threads are counted, and the summaries above only show it \
             with its atomic steps split",
        ),
        (_, Some(SpecialCase::NoLocals)) => (
            "no locals",
            "no local is both read and changed, so every process is detached, and the tree \
             flattens to one leader and one crowd",
        ),
        (_, Some(SpecialCase::GeneralizedFutures)) => (
            "generalized futures",
            "no global matters, no thread writes its own locals, and no initial value is read or \
             written, so the order of a recipe does not matter",
        ),
        (_, Some(SpecialCase::SimpleFutures)) => (
            "simple futures",
            "no global matters, no initial value is used, and threads only write to their parent \
             and read their own locals, so a summary is a set of outputs",
        ),
        _ if found.processes.len() == 1 => ("general", "nothing is spawned"),
        _ if found.mixes_scopes => {
            ("general", "no special case applies, as both globals and locals matter")
        }
        _ => (
            "general",
            "no special case applies, as a thread may write its own locals or use an initial value",
        ),
    };
    let search =
        found.route.filter(|_| method != Method::Paper && !found.synchronises).map(|route| {
            match route {
                Route::Solver => {
                    "A SAT solver stood by to choose the spawns, in turns with the plain search."
                }
                Route::Plain => {
                    "The plain search of the root against its crowd decided every check."
                }
                Route::Portfolio => {
                    "The plain search did not finish at once, so other methods took turns with it."
                }
            }
        });
    let parts = found.parts.filter(|&parts| parts > 1).map(|parts| {
        format!("The checks are in {parts} independent parts, and each part was searched alone.")
    });
    [format!("{name}: {why}.")].into_iter().chain(parts).chain(search.map(str::to_owned)).collect()
}

fn times(reading: Duration, found: &Explanation) -> Vec<String> {
    let row =
        |label: &str, time: Duration| format!("{label:<18} {:>9.2} ms", time.as_secs_f64() * 1e3);
    let mut slowest: Vec<_> = (found.processes.iter())
        .filter_map(|it| Some((it.summary.as_ref()?.1, &it.outline.name)))
        .collect();
    slowest.sort_by(|a, b| b.cmp(a));
    let mut lines = vec![row("reading", reading)];
    for &(phase, time) in &found.times {
        lines.push(row(phase, time));
        let parts = slowest.iter().take(MOST_TIMES).filter(|_| phase == "summaries");
        lines.extend(parts.map(|(time, name)| row(&format!("  {name}"), *time)));
    }
    lines.push(row("total", found.times.iter().map(|(_, time)| *time).sum::<Duration>() + reading));
    lines
}

fn verdicts(found: &Explanation) -> String {
    if let Some(stop) = &found.stop {
        return format!("not finished: {stop}; {}", advice(stop));
    }
    let checks = found.report.iter().flat_map(|report| &report.checks);
    let count =
        |name| format!("{} {name}", checks.clone().filter(|it| it.verdict.name() == name).count());
    ["safe", "reachable", "unknown"].map(count).join(", ")
}

/// For each verdict and method, the lines of the checks that it decided so.
fn deciders(snapshot: &Snapshot, found: &Explanation) -> Vec<String> {
    let mut groups = BTreeMap::<_, BTreeSet<u32>>::new();
    for check in found.report.iter().flat_map(|report| &report.checks) {
        if matches!(check.verdict, Verdict::Safe | Verdict::Reachable(_)) {
            let line = snapshot.text().position(check.span.start, Unit::Byte).line + 1;
            groups.entry((check.verdict.name(), found.decider(check))).or_default().insert(line);
        }
    }
    let group = |((verdict, method), lines): ((&str, Option<DecidedBy>), BTreeSet<u32>)| {
        let noun = if lines.len() == 1 { "line" } else { "lines" };
        let lines = Vec::from_iter(lines.iter().map(u32::to_string)).join(", ");
        format!("{verdict} by {}: {noun} {lines}", method.map_or("a look at the whole model", name))
    };
    groups.into_iter().map(group).collect()
}

fn name(method: DecidedBy) -> &'static str {
    match method {
        DecidedBy::Summaries => "summaries",
        DecidedBy::Solver => "the SAT solver",
        DecidedBy::RealRuns => "the search of real runs",
        DecidedBy::RandomRuns => "random runs",
        DecidedBy::CounterAbstraction => "counter abstraction",
        DecidedBy::Slices => "slices, cuts and the order of locks",
        DecidedBy::ThreadModular => "thread-modular analysis",
        DecidedBy::UnderApproximation => "under-approximation",
        DecidedBy::Signatures => "signatures",
        DecidedBy::Havoc => "havoc abstraction",
        DecidedBy::Cores => "exact cores",
        DecidedBy::PetriNet => "the Petri net",
    }
}
