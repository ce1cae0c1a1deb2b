//! A statement is dead exactly when a `write(#)` in its place is safe.

use dynpar_engine::concrete::Event;
use dynpar_engine::probe::{Probe, Spot, Survey};
use dynpar_engine::{Budget, Method, Stop, Verdict, decide};
use dynpar_lang::{Builtin, SiteKind, SiteSource};
use dynpar_oracle::stores::MIXED;
use dynpar_oracle::{Case, Dice, abstractions, automata, cases, programs, sync};

const WORK: u64 = 300_000;

fn budget() -> Budget<'static> {
    Budget::unlimited().allowance(WORK)
}

/// Whether the check that the text gets at an offset can fail, with the rest as it was.
fn can_fail(case: &Case, at: usize, before: &str, check: &str) -> Option<bool> {
    let marked = Case::new(&format!("{}{before}{check}{}", &case.text[..at], &case.text[at..]));
    let mut checks = marked.analysis.source_map.checks();
    let added = checks.find(|source| source.span.start == at + before.len())?.check;
    match decide(&marked.model, Method::Auto, &budget()).remove(&added)? {
        Verdict::Safe => Some(false),
        Verdict::Reachable(_) => Some(true),
        Verdict::Unknown(Stop::Work) => None,
        Verdict::Unknown(stop) => panic!("{marked}{stop}"),
    }
}

fn expected(case: &Case, probe: &Probe, SiteSource { kind, span, .. }: SiteSource) -> Option<bool> {
    match (probe, kind, case.text[span.range()].split_once("-> ")) {
        (Probe::Passes(_), ..) => can_fail(case, span.end, " ", "write(#);"),
        (_, SiteKind::Rule, Some((source, target))) => {
            let rest = target.trim_start_matches(char::is_alphanumeric).trim_end_matches(';');
            let twin = format!("{source}-> fired{rest}; ");
            can_fail(case, span.start, &twin, "fired -> fired : w(bad, #);")
        }
        _ => can_fail(case, span.start, "", "write(#);"),
    }
}

fn probes(case: &Case) -> Vec<(Probe, SiteSource)> {
    let (map, mut probes) = (&case.analysis.source_map, Vec::new());
    for (routine, _) in map.routines() {
        for (site, source) in map.sites(routine) {
            let spot = Spot { routine: routine.clone(), site };
            let waits = matches!(
                source.kind,
                SiteKind::Await
                    | SiteKind::Builtin(Builtin::Lock | Builtin::WaitUntil | Builtin::Join)
            );
            let passes = waits.then(|| Probe::Passes(spot.clone()));
            probes.extend(passes.into_iter().chain([Probe::Runs(spot)]).map(|it| (it, source)));
        }
    }
    probes
}

/// Surveys every statement of each model, and holds a few of them to their own `write(#)`.
fn holds(generate: impl Fn(&mut Dice) -> String, count: u32) {
    let mut seen = [0, 0];
    for case in cases(generate, count) {
        let probes = probes(&case);
        let mut survey =
            Survey::new(&case.model, &budget()).unwrap_or_else(|stop| panic!("{stop}"));
        let all: Vec<Probe> = probes.iter().map(|(probe, _)| probe.clone()).collect();
        let ended = survey.decide(&all, &budget());
        assert!(matches!(ended, Ok(()) | Err(Stop::Work)), "{case}{ended:?}");
        for (probe, source) in probes.iter().skip(case.seed as usize % 7).step_by(7) {
            let Some(answer) = survey.answer(probe) else { continue };
            let Some(truth) = expected(&case, probe, *source) else { continue };
            assert_eq!(answer, truth, "{case}{probe:?}: {}", &case.text[source.head.range()]);
            seen[usize::from(truth)] += 1;
            if let (Probe::Runs(spot), 0) = (probe, case.seed % 4) {
                shows_a_run_only_if(truth, &case, &survey, spot);
            }
        }
    }
    assert!(seen.iter().all(|&times| times >= 5), "dead and live: {seen:?}");
}

fn shows_a_run_only_if(is_live: bool, case: &Case, survey: &Survey, spot: &Spot) {
    match survey.run_to(spot, &budget()) {
        Ok(Verdict::Reachable(Some(run))) if is_live => {
            let last = &run.steps[run.steps.len() - 1];
            assert!(matches!(last.event, Event::Fail(_)) && last.routine == spot.routine, "{case}");
        }
        Ok(Verdict::Safe) if !is_live => {}
        Err(Stop::Work) => {}
        other => panic!("{case}{spot:?}: {other:?}"),
    }
}

#[test]
fn in_programs() {
    holds(programs::flat, 20);
    holds(programs::three_levels, 10);
}

#[test]
fn in_branches_of_parallel() {
    holds(programs::parallel, 12);
}

#[test]
fn in_automata() {
    holds(automata::pushdown, 40);
}

#[test]
fn with_counters_and_channels() {
    holds(|dice| automata::of_class(&MIXED, dice), 20);
}

/// An atomic step that writes, and may then fail. If it does, nobody sees the write.
fn half_done_steps(dice: &mut Dice) -> String {
    let [written, forbidden, awaited] = [(); 3].map(|()| dice.roll(1..=2));
    format!(
        "global g: 0..2; global seen: bool;
        root() {{ spawn(writer); spawn(reader); }}
        writer() {{ atomic {{ g = {written}; assert g != {forbidden}; }} }}
        reader() {{ await g == {awaited}; seen = true; }}"
    )
}

#[test]
fn a_tour_sees_most_of_what_is_live_and_nothing_that_is_dead() {
    let generators: [fn(&mut Dice) -> String; 8] = [
        half_done_steps,
        programs::flat,
        abstractions::branches,
        automata::pushdown,
        |dice| automata::of_class(&MIXED, dice),
        sync::programs::tiny,
        sync::programs::parallel,
        sync::holders::sleepers,
    ];
    for generate in generators {
        let (mut seen, mut live, mut dead) = (0, 0, 0);
        for case in cases(generate, 25) {
            let all = Vec::from_iter(probes(&case).into_iter().map(|(probe, _)| probe));
            let [mut toured, mut searched] =
                [(); 2].map(|()| Survey::new(&case.model, &budget()).expect("a small model"));
            toured.tour(&all, 2000, &budget()).unwrap_or_else(|stop| panic!("{case}{stop}"));
            let ended = searched.decide(&all, &budget());
            assert!(matches!(ended, Ok(()) | Err(Stop::Work)), "{case}{ended:?}");
            for probe in &all {
                let is_seen = toured.answer(probe) == Some(true);
                match searched.answer(probe) {
                    Some(true) => (seen, live) = (seen + usize::from(is_seen), live + 1),
                    Some(false) => {
                        assert!(!is_seen, "{case}{probe:?} is dead");
                        dead += 1;
                    }
                    None => {}
                }
            }
        }
        assert!(dead >= 5 && 4 * seen >= 3 * live, "{seen} of {live}, and {dead} dead");
    }
}
