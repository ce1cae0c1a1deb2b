//! A program that was written against the libraries of release 0.1.0 still compiles, and still works.

#[allow(unused_imports, deprecated)]
mod every_item {
    use dynpar_engine::compute::{
        finding, is_choice_of_spawns, order, plan, process, search, stable_level, summarize_all,
        summary, witness,
    };
    use dynpar_engine::concrete::follow::{
        Act, Cue, Misfit, Reason, Recognizer, Script, Touch, follow,
    };
    use dynpar_engine::concrete::playback::{FrameScene, Moment, Playback, Scene, ThreadScene};
    use dynpar_engine::concrete::{
        Bounds, Event, Exploration, Failure, Step, Stores, Thread, Witness, brute_force, replay,
        shrink,
    };
    use dynpar_engine::cores::{
        Access, Core, CoreMemo, CoreQueries, Cut, External, Ladder, Needs, Subject, Wish, Word,
        core, find_subjects, follow_needs, maximal, needs, spawned_by, spelled, subjects,
    };
    use dynpar_engine::model::{
        Action, Argument, Automaton, Branch, Callee, Cell, Check, CheckKind, Domain, Edge, Expr,
        Fault, Index, Model, Name, Node, Operator, Origin, Place, Program, ROOT, Reach, Routine,
        Scope, Signature, Site, Slot, Start, StoreOp, Target, Term, Type, Value, Variable,
    };
    use dynpar_engine::outline::{Offer, Offers, Outline, SummaryOutline, summary as _};
    use dynpar_engine::probe::{Obstacles, Probe, Spot, Survey};
    use dynpar_engine::schedule::{Choice, Lane, MAX_STEPS, Schedule, ThreadId, Turn};
    use dynpar_engine::trial::{Shortcut, decide_by, decide_by_solver};
    use dynpar_engine::{
        Answer, Budget, ClassName, Finding, Findings, Method, Plan, Process, Queries, Route,
        SpecialCase, Stop, Summary, Trail, Verdict, components, decide, named_in,
    };
    use dynpar_ide::debug::{Actor, Debugger, Frame, FrameId, Halt, Holder, Motion, Shown};
    use dynpar_ide::editing::{
        Class, Completion, Completions, Entry, Fold, Link, Offer as _, SignatureHelp, callees,
        callers, classify, completions, definitions, fixes, folds, occurrences, outline,
        prepare_rename, rename, routine_at, search as _, signature_help,
    };
    use dynpar_ide::explain::{Explained, Explanation};
    use dynpar_ide::hover::{Block, Hover};
    use dynpar_ide::saved::{Difference, Replayed, Saved, SavedStep, SavedThread};
    use dynpar_ide::story::{Story, action, failure_message};
    use dynpar_ide::threads::{STACK_SIZE, lock, panic_message, refused, spawn};
    use dynpar_ide::{
        Arrival, Barrier, CheckReport, Database, DeadCode, Diagnostic as _, Document, Limits,
        MAX_FILE_BYTES as _, Options, Position, Recomputed, Report, Run, Severity as _, Snapshot,
        Span as _, Stage, Text, Unit, Verdict as _, WITNESS_OMITTED, advice, cores, counted as _,
    };
    use dynpar_lang::export::{
        Instance, Refusal, Source, flat, process_graph, promela, spawn_graph,
    };
    use dynpar_lang::{
        Analysis, CheckSource, Code, DecodeError, Decoded, Diagnostic, Edit, Encoding, Fix, Form,
        Formatted, Index as _, KEYWORDS, LineEnd, MAX_CELLS, MAX_FILE_BYTES, MAX_NESTING,
        MAX_VALUES, Occurrence, Overrides, Private, Related, Role, RoutineSource, STACK_BYTES,
        Severity, SiteKind, SiteSource, SourceMap, Span, Symbol, SymbolId, SymbolKind, Token,
        TokenKind, comments, compile, counted, decode, format, is_name, normalize, parse,
        parse_override, tokens, tree_sitter,
    };
}

const MODEL: &str = "global g: bool; root() { spawn(child); assert !g; } child() { g = true; }";

#[test]
fn the_engine_decides_what_the_front_end_compiles() {
    use dynpar_engine::concrete::replay;
    use dynpar_engine::{Budget, Method, Verdict, decide};

    let analysis = dynpar_lang::compile(MODEL);
    let (model, budget) = (analysis.model.as_deref().unwrap(), Budget::unlimited());
    let verdicts = Vec::from_iter(decide(model, Method::Auto, &budget).into_values());
    let [Verdict::Reachable(Some(witness))] = &verdicts[..] else { panic!("{verdicts:?}") };
    assert_eq!(replay(model, &witness.schedule, &budget).unwrap().threads.len(), 2);
}

#[test]
fn a_document_is_checked() {
    use dynpar_ide::{Document, Limits, Options};

    let snapshot = Document::new(MODEL, Options::default()).snapshot(&Limits::default()).unwrap();
    let report = snapshot.check(Limits::default()).join().report();
    assert_eq!(Vec::from_iter(report.checks.iter().map(|it| it.verdict.name())), ["reachable"]);
}
