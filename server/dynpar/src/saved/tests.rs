use std::path::Path;
use std::time::{Duration, Instant};

use dynpar_ide::saved::Replayed;
use dynpar_ide::{Limits, Options, Snapshot};
use fastrand::Rng;
use serde_json::{Value, json};

use super::read;

const MODEL: &str = include_str!("model.dpp");
/// As release b9f6ae8 wrote it. Users keep such files, so this one is never written anew.
const VERSION_1: &str = include_str!("version-1.json");

fn snapshot(model: &str) -> Snapshot {
    Snapshot::of(model, &Options::default(), &Limits::default()).unwrap()
}

/// What comes of the file's first witness, in words.
fn replayed(snapshot: &Snapshot, file: &[u8]) -> String {
    let saved = match read(file, Path::new("model.dpp"), None) {
        Ok(saved) => saved,
        Err(fault) => return fault,
    };
    match saved[0].replay(snapshot, &Limits::default()).unwrap() {
        Replayed::Fails(check) => {
            format!("fails on line {}", snapshot.text().line_number(check.span))
        }
        Replayed::Misfit(difference) => format!("{}: {}", difference.what, difference.why),
    }
}

fn after_edit(old: &str, new: &str) -> String {
    assert!(MODEL.contains(old));
    replayed(&snapshot(&MODEL.replace(old, new)), VERSION_1.as_bytes())
}

fn after_damage(damage: impl FnOnce(&mut Value)) -> String {
    let mut file: Value = serde_json::from_str(VERSION_1).unwrap();
    damage(&mut file["files"][0]["checks"][0]["witness"]);
    replayed(&snapshot(MODEL), file.to_string().as_bytes())
}

#[test]
fn a_version_1_file_still_opens() {
    assert_eq!(replayed(&snapshot(MODEL), VERSION_1.as_bytes()), "fails on line 10");
    let utf16: Vec<u8> =
        format!("\u{feff}{VERSION_1}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(replayed(&snapshot(MODEL), &utf16), "fails on line 10");
}

#[test]
fn a_file_may_be_longer_than_a_model() {
    let long = VERSION_1.to_owned() + &" ".repeat(dynpar_ide::MAX_FILE_BYTES);
    assert_eq!(replayed(&snapshot(MODEL), long.as_bytes()), "fails on line 10");
}

#[test]
fn lines_and_private_steps_may_change() {
    assert_eq!(after_edit("root() {", "// a comment\n\nroot() {"), "fails on line 12");
    assert_eq!(
        after_edit("return old + by;", "var sum = old + by; if (*) skip; return sum;"),
        "fails on line 10"
    );
    assert_eq!(after_edit("idle[A A] -> done", "idle[A A A A] -> done"), "fails on line 10");
}

#[test]
fn the_fields_of_the_contract_are_enough() {
    let bare = after_damage(|witness| {
        let steps = witness["steps"].as_array_mut().unwrap();
        steps.retain(|step| {
            step.get("variable").is_some() || step["action"] == "spawn" || step["action"] == "fail"
        });
        steps.iter_mut().for_each(|step| drop(step.as_object_mut().unwrap().remove("text")));
        witness["threads"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|it| it["label"] = json!(""));
    });
    assert_eq!(bare, "fails on line 10");
}

#[test]
fn the_first_step_that_no_longer_fits_is_named() {
    let changes = [
        ("count: 0..2;", "count: 0..2 = 1;", "reads count = 0: the variable now holds 1"),
        ("return old + by;", "return 2;", "writes count = 1: the thread writes count = 2 instead"),
        ("await old < 2;", "await old < 1;", "writes count = 2: the thread cannot get that far"),
        ("spawn(adder(1));", "spawn(adder(0));", "the thread spawns adder(0) instead"),
        ("reply == none;", "reply == late;", "the thread ends without that failure"),
        ("seen[slot] = true;", "await seen[0];", "the thread reads seen[0] instead"),
    ];
    for (old, new, expected) in changes {
        let found = after_edit(old, new);
        assert!(found.contains(expected), "{new}: {found}");
    }
}

#[test]
fn damage_is_named() {
    let model = snapshot(MODEL);
    let cut_short = replayed(&model, &VERSION_1.as_bytes()[..200]);
    assert!(
        cut_short.contains("EOF while parsing") && cut_short.contains("at line"),
        "{cut_short}"
    );
    assert_eq!(
        replayed(&model, br#"{"version": 2}"#),
        "it has version 2, and this dynpar reads version 1"
    );
    assert_eq!(after_damage(|witness| *witness = Value::Null), "it has no witness of this model");
    assert_eq!(
        after_damage(|witness| witness["steps"][0]["thread"] = json!(9)),
        "the witness of line 10 is damaged: step 1 is by thread 9, which has not been spawned"
    );
    assert!(
        after_damage(|witness| witness["steps"] = json!([])).ends_with("do not end in a `fail`")
    );
}

#[test]
fn of_several_files_the_models_own_is_used() {
    let mut file: Value = serde_json::from_str(VERSION_1).unwrap();
    file["files"].as_array_mut().unwrap().insert(0, json!({ "path": "other.dpp", "checks": [] }));
    let file = file.to_string();
    assert!(read(file.as_bytes(), Path::new("moved/model.dpp"), Some(10)).is_ok());
    assert!(
        read(file.as_bytes(), Path::new("third.dpp"), None)
            .unwrap_err()
            .contains("none of its 2 files")
    );
}

/// Changes one value somewhere in the tree, to one that is likely to mean something.
fn mutate(value: &mut Value, rng: &mut Rng) {
    match value {
        Value::Object(fields) if !fields.is_empty() && rng.u8(..) > 2 => {
            let at = rng.usize(..fields.len());
            // Most of the meaning is in the witness.
            let deeper = ["files", "checks", "witness", "steps"]
                .into_iter()
                .find(|key| fields.contains_key(*key));
            match deeper.filter(|_| rng.u8(..) > 30) {
                Some(key) => mutate(&mut fields[key], rng),
                None => mutate(fields.values_mut().nth(at).unwrap(), rng),
            }
        }
        Value::Array(items) if !items.is_empty() => {
            let (one, other) = (rng.usize(..items.len()), rng.usize(..items.len()));
            match rng.u8(..if items.len() == 1 { 60 } else { 7 }) {
                0 => items.swap(one, other),
                1 => drop(items.remove(one)),
                2 => items.insert(one, items[other].clone()),
                _ => mutate(&mut items[one], rng),
            }
        }
        Value::String(text) if rng.u8(..) > 20 => {
            let words =
                "r w i o spawn fail call 0 1 0.1 # true late count seen seen[9] seen[ reply root é";
            *text = rng.choice(words.split(' ').collect::<Vec<_>>()).unwrap().to_owned();
        }
        _ => {
            *value = json!([0, 1, 2, 3, -1, 4_294_967_295_u32, null, "", [], [0]])[rng.usize(..10)]
                .clone()
        }
    }
}

/// `DYNPAR_FUZZ_SECONDS` makes it go on for that long. Each file is a function of its seed.
#[test]
fn no_fuzzed_file_panics_or_is_an_internal_error() {
    let seconds = std::env::var("DYNPAR_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let (model, original) = (snapshot(MODEL), serde_json::from_str::<Value>(VERSION_1).unwrap());
    let mut readable = 0;
    for seed in (0..).take_while(|&seed| seed < 400 || Instant::now() < end) {
        let (rng, mut file) = (&mut Rng::with_seed(seed), original.clone());
        (0..rng.u8(1..3)).for_each(|_| mutate(&mut file, rng));
        let mut bytes = file.to_string().into_bytes();
        if rng.u8(..) < 30 {
            let at = rng.usize(..bytes.len());
            bytes[at] = rng.u8(..);
        }
        for saved in read(&bytes, Path::new("model.dpp"), None).unwrap_or_default() {
            readable += 1;
            let stop = saved.replay(&model, &Limits::default()).err();
            assert_eq!(stop, None, "seed {seed}");
        }
    }
    assert!(readable > 100, "only {readable} mutations got past the reader");
}
