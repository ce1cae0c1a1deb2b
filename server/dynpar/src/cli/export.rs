//! `dynpar export`.

use std::io;

use clap::{Args, ValueEnum};
use dynpar_ide::Span;
use dynpar_lang::export::{self, Instance, Refusal};
use dynpar_lang::{Overrides, normalize};

use super::model::{Loaded, OneModel, Outcome};
use super::{Status, complain};

/// Print a model in another notation
#[derive(Args)]
#[command(after_help = "Exit status: 0 done, 2 a bad model or usage, or one that the notation \
                        cannot express, 3 a limit was reached.")]
pub(super) struct Export {
    #[command(flatten)]
    request: Request,

    #[command(flatten)]
    model: OneModel,
}

#[derive(Args)]
struct Request {
    /// The notation
    #[arg(long, value_enum, value_name = "NOTATION")]
    to: Notation,

    /// For promela: the most children that one spawn starts
    #[arg(long, value_name = "N", required_if_eq("to", "promela"))]
    #[arg(value_parser = clap::value_parser!(u32).range(..250))]
    children: Option<u32>,

    /// For promela: the generations below the root [default: all, or 2 with spawn recursion]
    #[arg(long, value_name = "D", value_parser = clap::value_parser!(u32).range(..250))]
    depth: Option<u32>,

    /// For dot: draw this procedure or automaton, and not the spawn graph
    #[arg(long, value_name = "P")]
    process: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Notation {
    /// A model without locals as .dpp in which only the root spawns
    Flat,
    /// An instance with few threads, for Spin
    Promela,
    /// A drawing, for Graphviz
    Dot,
}

impl Export {
    pub(super) fn run(self) -> io::Result<Status> {
        let Export { request, model } = self;
        if let Some(problem) = request.stray_option() {
            complain(problem);
            return Ok(Status::Invalid);
        }
        let overrides: Overrides = model.options.overrides.iter().cloned().collect();
        model.run(move |loaded| match request.export(loaded, &overrides) {
            Ok(text) => Outcome::Output(text, Status::Success),
            Err(refusal) => explain(loaded, refusal),
        })
    }
}

impl Request {
    fn stray_option(&self) -> Option<&'static str> {
        if self.to != Notation::Promela && self.children.or(self.depth).is_some() {
            return Some("--children and --depth are only for --to promela");
        }
        (self.to != Notation::Dot && self.process.is_some())
            .then_some("--process is only for --to dot")
    }

    fn export(&self, loaded: &Loaded, overrides: &Overrides) -> Result<String, Refusal> {
        let (text, budget) = (loaded.snapshot.text(), loaded.limits.budget());
        let text = text.slice(Span::new(0, text.len()));
        let source = export::Source::new(&text, loaded.snapshot.analysis(), &budget)?;
        match (self.to, &self.process) {
            (Notation::Flat, _) => export::flat(&source, overrides),
            (Notation::Promela, _) => export::promela(
                &source,
                Instance { children: self.children.unwrap_or(0), depth: self.depth },
            ),
            (Notation::Dot, None) => export::spawn_graph(&source),
            (Notation::Dot, Some(process)) => export::process_graph(&source, &normalize(process)),
        }
    }
}

fn explain(loaded: &Loaded, refusal: Refusal) -> Outcome {
    let Loaded { name, snapshot, .. } = loaded;
    match refusal {
        Refusal::Inexpressible { span, message, help } => {
            Outcome::error_at(loaded, span, &message, &help)
        }
        Refusal::NoSuchProcess(process) => {
            let known = snapshot.analysis().source_map.routines().map(|(name, _)| &**name);
            let known = known.take(20).collect::<Vec<_>>().join(", ");
            Outcome::error(format_args!(
                "{name} has no procedure or automaton `{process}`; it has {known}"
            ))
        }
        Refusal::Stopped(stop) => Outcome::Stopped(stop),
    }
}
