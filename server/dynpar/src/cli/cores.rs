//! `dynpar cores`.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use clap::Args;
use dynpar_engine::Stop;
use dynpar_engine::cores::{
    Core, Cut, Ladder, Subject, Wish, Word, find_subjects, maximal, spelled,
};
use dynpar_ide::{Limits, Snapshot, counted};
use serde::Serialize;

use super::model::{Loaded, OneModel, Outcome};
use super::options::advice;
use super::{Format, Status};

/// A process may take this part of the time that is left, so that a hard one does not starve the rest.
const SHARES: usize = 4;

/// With `--level`, how long the higher levels get to show where the cores stop growing.
const TIME_ABOVE: Duration = Duration::from_secs(1);

/// Show the signatures and the core of each process, level by level
#[derive(Args)]
#[command(after_help = "Exit status: 0 done, 2 a bad model or usage, or a process that \
                        synchronises, 3 a limit on time or memory cut a list.")]
pub(super) struct Cores {
    #[command(flatten)]
    request: Request,

    #[command(flatten)]
    model: OneModel,
}

#[derive(Args)]
struct Request {
    /// Only this process, named as in a spawn: worker, 'racer(0)' or clerk.idle
    #[arg(long, value_name = "P")]
    process: Option<String>,

    /// Only this level: threads more than K generations below the process do not move
    #[arg(long, value_name = "K")]
    level: Option<u32>,

    /// Only the words in which each read of a global sees the word's last write, or the initial value
    #[arg(long)]
    consistent: bool,

    /// Cut each list after this many words
    #[arg(long, value_name = "N", default_value_t = 1000)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    limit: u32,

    /// What to print
    #[arg(long, value_enum, default_value_t = Format::Text)]
    format: Format,
}

struct Listing {
    subject: Subject,
    stable_at: Option<u32>,
    levels: Vec<(u32, Arc<Core>)>,
}

impl Cores {
    pub(super) fn run(self) -> io::Result<Status> {
        let request = self.request;
        self.model.run(move |loaded| {
            let refusal = |message| Outcome::error(format_args!("{}: {message}", loaded.name));
            request.answer(loaded).unwrap_or_else(refusal)
        })
    }
}

impl Request {
    fn answer(&self, loaded: &Loaded) -> Result<Outcome, String> {
        let Loaded { snapshot, limits, .. } = loaded;
        let (subjects, is_whole) = match self.process.as_ref().zip(snapshot.model()) {
            Some((name, model)) => find_subjects(model, name)?,
            None => snapshot.processes(),
        };
        if let Some(span) = snapshot.outside_theory(&subjects) {
            let message = "this is outside the paper's theory: only a process of plain reads, \
                           writes and spawns has a core";
            let advice =
                "name such a process with `--process`, or decide the model with `dynpar check`";
            return Ok(Outcome::error_at(loaded, span, message, advice));
        }
        let shares = (1..=subjects.len()).rev().map(|left| left.min(SHARES));
        let list = |(subject, shares)| self.list(snapshot, subject, &limits.share(shares));
        let listings: Vec<Listing> = subjects.into_iter().zip(shares).map(list).collect();
        let mut levels = listings.iter().flat_map(|listing| &listing.levels);
        let is_stopped = levels.any(|(_, core)| matches!(core.cut, Some(Cut::Stopped(_))));
        let output = match self.format {
            Format::Text => text(&listings, is_whole),
            Format::Json => json(&listings, is_whole).map_err(|error| error.to_string())?,
        };
        Ok(Outcome::Output(output, if is_stopped { Status::Unknown } else { Status::Success }))
    }

    fn list(&self, snapshot: &Snapshot, subject: Subject, limits: &Limits) -> Listing {
        let (consistent, limit) = (self.consistent, self.limit as usize);
        let mut ladder = Ladder::new(subject, Wish { consistent, failures: false, limit });
        let stop = snapshot.climb(&mut ladder, self.level.unwrap_or(u32::MAX), limits).err();
        let levels = match self.level {
            Some(level) => {
                let unknown = || Arc::new(Core::unknown(stop.clone().unwrap_or(Stop::Cancelled)));
                let core = ladder.at(level).cloned().unwrap_or_else(unknown);
                // If this is stopped, the stable level is merely not known.
                snapshot.climb(&mut ladder, u32::MAX, &limits.within(TIME_ABOVE)).ok();
                vec![(level, core)]
            }
            None => {
                stop.into_iter().for_each(|stop| ladder.give_up(stop));
                (0..).zip(ladder.levels().iter().cloned()).collect()
            }
        };
        Listing { stable_at: ladder.stable_at(), subject: ladder.subject, levels }
    }
}

fn why_cut(core: &Core) -> Option<String> {
    Some(match core.cut.as_ref()? {
        Cut::Limit => {
            format!("the core has over {}; raise `--limit`", counted(core.words.len(), "word"))
        }
        Cut::Stopped(stop) => format!("{stop}; {}", advice(stop)),
    })
}

fn text(listings: &[Listing], is_whole: bool) -> String {
    let mut lines = Vec::new();
    for Listing { subject, stable_at, levels } in listings {
        lines.push(match stable_at {
            Some(level) => format!("{subject}: stable at level {level}"),
            None => format!("{subject}: the stable level is not known"),
        });
        for (at, (level, core)) in levels.iter().enumerate() {
            let cut = why_cut(core).map(|why| format!(" (cut: {why})")).unwrap_or_default();
            if at > 0 && levels[at - 1].1.words == core.words && cut.is_empty() {
                lines.push(format!("  level {level}: as level {}", level - 1));
            } else if core.words == core.signatures {
                lines.push(format!("  level {level}, signatures and core{cut}"));
                lines.extend(words(&core.words));
            } else {
                lines.push(format!("  level {level}, signatures{cut}"));
                lines.extend(words(&core.signatures));
                lines.push(format!("  level {level}, core{cut}"));
                lines.extend(words(&core.words));
            }
        }
        lines.push(String::new());
    }
    if !is_whole {
        lines.push("Some arguments have too many values to list; name one with --process.".into());
    }
    lines.push("Words that are prefixes of others are left out; --format json has them.\n".into());
    lines.join("\n")
}

fn words(sorted: &[Word]) -> impl Iterator<Item = String> {
    maximal(sorted).map(|word| match word.is_empty() {
        true => "    (the empty word)".to_owned(),
        false => format!("    {}", spelled(word)),
    })
}

#[derive(Serialize)]
struct Json {
    version: u32,
    processes: Vec<ProcessJson>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    processes_omitted: bool,
}

#[derive(Serialize)]
struct ProcessJson {
    name: String,
    stable_at: Option<u32>,
    levels: Vec<LevelJson>,
}

#[derive(Serialize)]
struct LevelJson {
    level: u32,
    complete: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
    signatures: Vec<String>,
    core: Vec<String>,
}

fn json(listings: &[Listing], is_whole: bool) -> serde_json::Result<String> {
    let all = |words: &[Word]| words.iter().map(|word| spelled(word)).collect();
    let level = |(level, core): &(u32, Arc<Core>)| LevelJson {
        level: *level,
        complete: core.cut.is_none(),
        reason: why_cut(core),
        signatures: all(&core.signatures),
        core: all(&core.words),
    };
    let processes = listings.iter().map(|listing| ProcessJson {
        name: listing.subject.to_string(),
        stable_at: listing.stable_at,
        levels: listing.levels.iter().map(level).collect(),
    });
    let json = Json { version: 1, processes: processes.collect(), processes_omitted: !is_whole };
    Ok(serde_json::to_string(&json)? + "\n")
}
