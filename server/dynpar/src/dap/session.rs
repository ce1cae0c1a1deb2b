//! The life of a session: launching, stepping, and the events that follow.

use std::ops::Range;

use dynpar_ide::debug::{Actor, Halt, Motion};
use dynpar_ide::story::Waiting;
use dynpar_ide::{Span, counted};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::breakpoints::Breakpoints;
use super::client::{Client, local_path};
use super::inspection::{Asked, Inspector, thread_id};
use super::wire::Request;
use super::{IsWithdrawn, Launch, Launcher};

/// Of the steps that one motion passes, the console shows only this many, the last.
const MOST_TOLD: usize = 50;

/// How many deadlocked threads the failure's description names. The console has more.
const MOST_BLAMED: usize = 5;

pub(super) struct Session<'a> {
    launcher: Launcher<'a>,
    client: Client,
    breakpoints: Breakpoints,
    inspector: Option<Inspector>,
    /// A launch that waits for `configurationDone`.
    waiting: Option<Launch>,
    is_configured: bool,
    /// They follow the response.
    events: Vec<(&'static str, Value)>,
}

type Answer = Result<Value, String>;

impl<'a> Session<'a> {
    pub(super) fn new(launcher: Launcher<'a>) -> Self {
        Session {
            launcher,
            client: Client::default(),
            breakpoints: Breakpoints::default(),
            inspector: None,
            waiting: None,
            is_configured: false,
            events: Vec::new(),
        }
    }

    pub(super) fn take_events(&mut self) -> Vec<(&'static str, Value)> {
        std::mem::take(&mut self.events)
    }

    pub(super) fn answer(&mut self, request: &Request, is_withdrawn: IsWithdrawn<'_>) -> Answer {
        match &*request.command {
            "initialize" => Ok(self.initialize(arguments(request)?)),
            "launch" => self.launch(arguments(request)?, is_withdrawn),
            "setBreakpoints" => {
                let target = self.inspector.as_mut().map(|it| (&*it.program, &mut it.debugger));
                let set = self.breakpoints.set(arguments(request)?, &self.client, target);
                Ok(json!({ "breakpoints": set }))
            }
            "configurationDone" => {
                self.is_configured = true;
                self.begin()
            }
            "threads" => {
                Ok(self.inspector.as_ref().map_or(json!({ "threads": [] }), Inspector::threads))
            }
            "stackTrace" => {
                launched(&mut self.inspector)?.stack_trace(&arguments(request)?, &self.client)
            }
            "scopes" => launched(&mut self.inspector)?.scopes(&arguments(request)?),
            "variables" => launched(&mut self.inspector)?.variables(&arguments(request)?),
            "evaluate" => launched(&mut self.inspector)?.evaluate(&arguments(request)?),
            "exceptionInfo" => {
                let description = self.failure()?;
                Ok(
                    json!({ "exceptionId": "failure", "description": description, "breakMode": "always" }),
                )
            }
            "next" => self.step(request, Motion::Over),
            "stepIn" => self.step(request, Motion::In),
            "stepOut" => self.step(request, Motion::Out),
            "stepBack" => self.step(request, Motion::Back),
            "reverseContinue" => self.go(Motion::ContinueBack),
            "continue" => self.resume().map(|_| json!({ "allThreadsContinued": true })),
            "terminate" => Ok(self.end()),
            "setExceptionBreakpoints" | "pause" | "cancel" | "disconnect" => Ok(Value::Null),
            other => Err(format!("dynpar does not support `{other}`")),
        }
    }

    fn initialize(&mut self, client: Client) -> Value {
        self.client = client;
        self.events.push(("initialized", json!({})));
        json!({
            "supportsConfigurationDoneRequest": true,
            "supportsCancelRequest": true,
            "supportsConditionalBreakpoints": true,
            "supportsHitConditionalBreakpoints": true,
            "supportsStepBack": true,
            "supportsEvaluateForHovers": true,
            "supportsExceptionInfoRequest": true,
            "supportsDelayedStackTraceLoading": true,
            "supportsTerminateRequest": true,
        })
    }

    fn launch(&mut self, launch: Launch, is_withdrawn: IsWithdrawn<'_>) -> Answer {
        let with_paths = Launch {
            program: local_path(&launch.program),
            witness: launch.witness.as_deref().map(local_path),
            ..launch.clone()
        };
        let mut debugger = (self.launcher)(&with_paths, is_withdrawn)?;
        for breakpoint in self.breakpoints.install(&self.client, (&launch.program, &mut debugger)) {
            self.events
                .push(("breakpoint", json!({ "reason": "changed", "breakpoint": breakpoint })));
        }
        let story = debugger.story();
        let (threads, steps) =
            (counted(story.witness.actors(), "thread"), counted(story.length(), "step"));
        self.say(format!("This run fails with {threads}, in {steps}."));
        self.inspector = Some(Inspector::new(launch.program.clone(), debugger));
        self.waiting = Some(launch);
        self.begin()
    }

    /// Begins the run, once it is both launched and configured.
    fn begin(&mut self) -> Answer {
        let Some(launch) = self.waiting.take_if(|_| self.is_configured) else {
            return Ok(Value::Null);
        };
        let debugger = &launched(&mut self.inspector)?.debugger;
        let (halt, steps) = (debugger.halt(), debugger.story().witness.steps.len());
        match halt {
            _ if launch.no_debug => {
                self.tell(0..steps).and_then(|()| self.tell_waiting()).map(|()| self.end())
            }
            Halt::Entry if launch.stop_on_entry == Some(false) => self.go(Motion::Continue),
            halt => self.stopped(halt),
        }
    }

    /// Only going on from the failure ends the session, so that no step overshoots it.
    fn resume(&mut self) -> Answer {
        match launched(&mut self.inspector)?.debugger.is_at_failure() {
            true => Ok(self.end()),
            false => self.go(Motion::Continue),
        }
    }

    fn step(&mut self, request: &Request, motion: fn(Actor) -> Motion) -> Answer {
        let actor = launched(&mut self.inspector)?.actor(&arguments::<Asked>(request)?);
        self.go(motion(actor))
    }

    fn go(&mut self, motion: Motion) -> Answer {
        let inspector = launched(&mut self.inspector)?;
        inspector.forget_numbers();
        let before = inspector.debugger.steps_taken();
        let halt = inspector.debugger.step(motion).map_err(|stop| stop.to_string())?;
        let after = inspector.debugger.steps_taken();
        if after < before {
            let number = inspector.debugger.story().numbers()[after];
            self.say(format!("Went back to before step {number}."));
        }
        self.tell(before..after)?;
        self.stopped(halt)
    }

    fn stopped(&mut self, halt: Halt) -> Answer {
        let debugger = &launched(&mut self.inspector)?.debugger;
        let thread = thread_id(debugger.current());
        if let Some(problem) = debugger.condition_problem() {
            let line = format!("The breakpoint's condition has no value here: {problem}.");
            self.say(line);
        }
        let reason = match halt {
            Halt::Entry => "entry",
            Halt::Step => "step",
            Halt::Breakpoint => "breakpoint",
            Halt::Failure => "exception",
        };
        let mut body = json!({ "reason": reason, "threadId": thread, "allThreadsStopped": true });
        if halt == Halt::Failure {
            body["description"] = "Paused on the failure".into();
            body["text"] = self.failure()?.into();
            self.tell_waiting()?;
        }
        self.events.push(("stopped", body));
        Ok(Value::Null)
    }

    fn end(&mut self) -> Value {
        self.events.push(("terminated", json!({})));
        Value::Null
    }

    fn failure(&mut self) -> Result<String, String> {
        let story = launched(&mut self.inspector)?.debugger.story();
        let last = story.witness.steps.last().ok_or("the run has no steps")?;
        let waiting = story.waiting();
        let blamed =
            waiting.iter().filter(|it| it.is_blamed).take(MOST_BLAMED).map(Waiting::sentence);
        let failure = format!("{} {}", story.actor(last), story.text(last));
        Ok(Vec::from_iter([failure].into_iter().chain(blamed)).join("\n"))
    }

    fn say(&mut self, line: String) {
        self.events.push(("output", json!({ "category": "console", "output": line + "\n" })));
    }

    /// Prints steps of the witness, each with a link to its place.
    fn tell(&mut self, steps: Range<usize>) -> Result<(), String> {
        let skipped = steps.len().saturating_sub(MOST_TOLD);
        if skipped > 0 {
            self.say(format!("… {} …", counted(skipped, "step")));
        }
        let story = launched(&mut self.inspector)?.debugger.story();
        let numbers = story.numbers();
        let lines = steps.skip(skipped).map(|at| {
            let step = &story.witness.steps[at];
            (
                story.span(step),
                format!("{}. {} {}", numbers[at], story.actor(step), story.text(step)),
            )
        });
        let lines = lines.collect();
        self.print(lines)
    }

    /// Prints who waits at the end of a deadlock.
    fn tell_waiting(&mut self) -> Result<(), String> {
        let story = launched(&mut self.inspector)?.debugger.story();
        let waiting =
            story.waiting().into_iter().take(MOST_TOLD).map(|it| (it.span, it.sentence()));
        let lines = waiting.collect();
        self.print(lines)
    }

    fn print(&mut self, lines: Vec<(Span, String)>) -> Result<(), String> {
        let Inspector { program, debugger, .. } = launched(&mut self.inspector)?;
        for (span, line) in lines {
            let mut body = self.client.place(program, debugger.story().snapshot.text(), span);
            body["category"] = "stdout".into();
            body["output"] = (line + "\n").into();
            self.events.push(("output", body));
        }
        Ok(())
    }
}

fn launched(inspector: &mut Option<Inspector>) -> Result<&mut Inspector, String> {
    inspector.as_mut().ok_or_else(|| "no model has been launched".to_owned())
}

fn arguments<T: DeserializeOwned>(request: &Request) -> Result<T, String> {
    let given = if request.arguments.is_null() { json!({}) } else { request.arguments.clone() };
    serde_json::from_value(given)
        .map_err(|error| format!("bad arguments to `{}`: {error}", request.command))
}
