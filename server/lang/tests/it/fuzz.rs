//! Random edits to the models of the documents. Set `DYNPAR_FUZZ_SECONDS` for a long run.

use std::ops::Range;
use std::time::{Duration, Instant};

use dynpar_lang::tree_sitter::{InputEdit, Point, Tree};
use dynpar_lang::{Analysis, Code, KEYWORDS, Overrides, Span, compile, parse};
use dynpar_model::Budget;
use dynpar_model::{Action, Edge, Routine, SyncOp};
use fastrand::Rng;

const SIGNS: &str = "{ } ( ) [ ] ; : , . .. = == -> # * & && ! ? + - += /* */ // \" ' → − é 0 1 70000 x f start r tau int :: fi \
    | ^ << >> 0x1f \"why\" atomic idle invariant fork join lock wait cas nat mutex self nobody";

fn boundary(rng: &mut Rng, text: &str) -> usize {
    text.floor_char_boundary(rng.usize(..=text.len()))
}

fn stretch(rng: &mut Rng, text: &str) -> Range<usize> {
    let start = boundary(rng, text);
    let end = start + [0, 1, 3, 12, 80][rng.usize(..5)];
    start..text.floor_char_boundary(end.min(text.len()))
}

fn line(rng: &mut Rng, text: &str) -> Range<usize> {
    let at = boundary(rng, text);
    text[..at].rfind('\n').map_or(0, |end| end + 1)
        ..text[at..].find('\n').map_or(text.len(), |end| at + end + 1)
}

fn word(rng: &mut Rng, text: &str) -> Range<usize> {
    let (at, ends) = (boundary(rng, text), |c: char| !c.is_alphanumeric());
    text[..at].trim_end_matches(char::is_alphanumeric).len()
        ..text[at..].find(ends).map_or(text.len(), |end| at + end)
}

/// Edits of whole words and lines often leave a model that parses, and so reach the later phases.
fn mutation(rng: &mut Rng, text: &str, other: &str) -> (Range<usize>, String) {
    let signs: Vec<&str> =
        SIGNS.split(' ').chain(["", "", "\n", "\r", "\u{a0}", "\u{200d}", "\0"]).collect();
    match rng.u32(..8) {
        0 | 1 => (stretch(rng, text), signs[rng.usize(..signs.len())].into()),
        2 => (word(rng, text), format!(" {} ", KEYWORDS[rng.usize(..KEYWORDS.len())])),
        3 => (stretch(rng, text), other[stretch(rng, other)].into()),
        4 | 5 => (word(rng, text), text[word(rng, text)].into()),
        6 => (line(rng, text), text[line(rng, text)].into()),
        _ => (line(rng, text), other[line(rng, other)].into()),
    }
}

fn point(text: &str, offset: usize) -> Point {
    let before = &text[..offset];
    Point::new(before.matches('\n').count(), offset - before.rfind('\n').map_or(0, |end| end + 1))
}

fn edit(text: &mut String, tree: &mut Tree, range: Range<usize>, new: &str) {
    let (start_byte, old_end_byte, new_end_byte) =
        (range.start, range.end, range.start + new.len());
    let (start_position, old_end_position) = (point(text, start_byte), point(text, old_end_byte));
    text.replace_range(range, new);
    let new_end_position = point(text, new_end_byte);
    tree.edit(&InputEdit {
        start_byte,
        old_end_byte,
        new_end_byte,
        start_position,
        old_end_position,
        new_end_position,
    });
    *tree = parse(text, Some(tree), &Budget::unlimited()).unwrap();
}

fn check_routine(routine: &Routine) {
    assert!(routine.edges.is_sorted_by_key(|edge| edge.from));
    let stands_alone = |edge: &&Edge| {
        matches!(
            edge.action,
            Action::Sync(SyncOp::Lock { .. } | SyncOp::Join | SyncOp::EnterAtomic)
        )
    };
    for edge in routine.edges.iter().filter(stands_alone).filter(|_| routine.automaton.is_none()) {
        assert_eq!(routine.edges_from(edge.from).count(), 1);
    }
    let ends = routine.edges.iter().flat_map(|edge| [edge.from, edge.to]);
    assert!(
        ends.chain(routine.sites.iter().copied())
            .chain(routine.awaits.iter().flat_map(|it| [it.from, it.to]))
            .chain([routine.entry])
            .all(|node| node < routine.nodes)
    );
}

fn check(text: &str, tree: &Tree, analysis: &Analysis) {
    // The shape that tree-sitter gives to an error depends on the edits before it, and is not used.
    let fresh_tree = parse(text, None, &Budget::unlimited()).unwrap();
    let shape = |tree: &Tree| (!tree.root_node().has_error()).then(|| tree.root_node().to_sexp());
    assert_eq!(shape(tree), shape(&fresh_tree));

    let fresh = compile(text);
    assert_eq!((&analysis.diagnostics, &analysis.model), (&fresh.diagnostics, &fresh.model));
    assert_eq!(analysis.index(), fresh.index());
    assert!(analysis.source_map.checks().eq(fresh.source_map.checks()));
    let is_odd = text.contains(['\0', '\u{200d}']);
    assert!(shape(tree).is_some() || fresh.has_syntax_errors() || is_odd);

    let lies_in_text = |span: Span| assert!(text.get(span.range()).is_some(), "{span:?}");
    for diagnostic in &fresh.diagnostics {
        assert!(
            diagnostic.code != Code::Limit || !diagnostic.message.contains("internal"),
            "{diagnostic:?}"
        );
        assert!(
            !diagnostic.message.contains("expected ,") && !diagnostic.message.contains("``"),
            "{diagnostic:?}"
        );
        lies_in_text(diagnostic.span);
        diagnostic.related.iter().for_each(|related| lies_in_text(related.span));
        diagnostic.fixes.iter().flat_map(|fix| &fix.edits).for_each(|edit| lies_in_text(edit.span));
    }
    fresh.index().occurrences.iter().for_each(|occurrence| lies_in_text(occurrence.span));
    fresh.source_map.checks().for_each(|check| lies_in_text(check.head));
    fresh
        .model
        .iter()
        .flat_map(|model| model.routines.values())
        .for_each(|routine| check_routine(routine));
}

fn session(seed: u64, models: &[String]) {
    let (mut rng, budget, overrides) =
        (Rng::with_seed(seed), Budget::unlimited(), Overrides::new());
    let mut text = models[rng.usize(..models.len())].clone();
    if seed % 2 == 1 {
        // With valid items all round it, only the stretch of an edit is read again.
        let item = |k: u32| {
            format!("more{k}() {{{}skip;\n}}", if k.is_multiple_of(3) { " " } else { "\n  " })
        };
        let mut items = |from: u32| -> String {
            (from..from + 4).map(|k| item(k) + ["\n", "\n", " ", "\n  "][rng.usize(..4)]).collect()
        };
        text = format!("{}{text}{}", items(0), items(4));
    }
    let (mut tree, mut analysis) = (parse(&text, None, &budget).unwrap(), compile(&text));
    let mut undo: Option<(Range<usize>, String)> = None;
    for _ in 0..8 {
        let other = &models[rng.usize(..models.len())];
        let (range, new) =
            undo.take().filter(|_| rng.bool()).unwrap_or_else(|| mutation(&mut rng, &text, other));
        undo = Some((range.start..range.start + new.len(), text[range.clone()].to_owned()));
        edit(&mut text, &mut tree, range, &new);
        let step = std::panic::AssertUnwindSafe(|| {
            analysis =
                Analysis::update(Some(&analysis), &text, Some(&tree), &overrides, &budget).unwrap();
            check(&text, &tree, &analysis);
        });
        assert!(std::panic::catch_unwind(step).is_ok(), "seed {seed}:\n{text}");
    }
}

#[test]
fn mutated_models_are_analysed_the_same_afresh_and_after_an_edit() {
    let without_marks = |block: &str| {
        block.lines().flat_map(|line| [line.split(" // ").next().unwrap(), "\n"]).collect()
    };
    let models: Vec<String> =
        crate::documents::blocks().iter().map(|(_, block)| without_marks(block)).collect();
    let seconds =
        std::env::var("DYNPAR_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let sessions = (0..).take_while(|&seed| seed < 100 || Instant::now() < end);
    println!("{} sessions", sessions.map(|seed| session(seed, &models)).count());
}
