//! Small random changes to a model's text, and to JSON.

use serde_json::{Value, json};

use crate::Dice;

/// Each may stand for the other.
const SWAPS: [(&str, &str); 12] = [
    ("0", "1"),
    ("1", "2"),
    ("0", "2"),
    ("==", "!="),
    ("true", "false"),
    ("&&", "||"),
    (" < ", " <= "),
    ("fork(", "spawn("),
    ("notify(", "notify_all("),
    ("fetch_add", "fetch_sub"),
    ("atomic {", "idle {"),
    ("self", "nobody"),
];

/// The text with one token changed, or one line left out. It may have errors.
pub fn changed_model(text: &str, dice: &mut Dice) -> String {
    let swaps = SWAPS.into_iter().flat_map(|(one, other)| [(one, other), (other, one)]);
    let tokens = swaps.flat_map(|(old, new)| text.match_indices(old).map(move |it| (it, new)));
    let lines = text.split_inclusive('\n').scan(0, |end, line| {
        *end += line.len();
        Some(((*end - line.len(), line), ""))
    });
    let ((at, old), new) = dice.pick(&Vec::from_iter(tokens.chain(lines)));
    format!("{}{new}{}", &text[..at], &text[at + old.len()..])
}

/// Changes one part, and keeps its type: a list or an object loses an entry, a number goes up or
/// down, a truth is flipped, or a name is replaced by another.
pub fn damage(whole: &mut Value, dice: &mut Dice) {
    let all = pointers(whole);
    let other = whole.pointer(&dice.pick(&all)).cloned();
    // Most parts are leaves, and would otherwise get nearly all the damage.
    let pointer = [dice.pick(&all), dice.pick(&all), dice.pick(&all)];
    let pointer = pointer.into_iter().take(dice.roll(1..=3) as usize).min_by_key(String::len);
    let Some(part) = pointer.and_then(|it| whole.pointer_mut(&it)) else { return };
    match part {
        Value::Array(list) if !list.is_empty() => {
            list.remove(dice.roll(1..=list.len() as u32) as usize - 1);
        }
        Value::Object(map) if !map.is_empty() => {
            map.remove(&dice.pick(&Vec::from_iter(map.keys().cloned())));
        }
        Value::Bool(truth) => *truth = !*truth,
        Value::Number(it) => {
            *part = json!(it.as_i64().unwrap_or(0).wrapping_add(dice.pick(&[-1, 1, 1, 2])))
        }
        _ => *part = other.filter(Value::is_string).unwrap_or(part.clone()),
    }
}

/// Replaces one part by another, or by something extreme.
pub fn wreck(whole: &mut Value, dice: &mut Dice) {
    let all = pointers(whole);
    let (pointer, others) =
        (dice.pick(&all), Vec::from_iter(all.iter().filter_map(|it| whole.pointer(it))));
    let Some(old) = whole.pointer(&pointer) else { return };
    let is_alike = |it: &&Value| std::mem::discriminant(*it) == std::mem::discriminant(old);
    let new = match old {
        _ if dice.percent(5) => dice.pick(&others).clone(),
        Value::Number(_) if dice.percent(50) => {
            json!(dice.pick(&[0, -1, 64, 1000, 1 << 20, u32::MAX.into(), i64::MAX, i64::MIN]))
        }
        Value::String(name) if dice.percent(40) => json!(dice.pick(&[
            format!("parent.{name}"),
            format!("{name}[{}]", u32::MAX),
            format!("{name}["),
            "#".to_owned(),
            String::new(),
        ])),
        Value::Array(list) if dice.percent(40) => json!([&list[..], list].concat()),
        Value::Object(map) if dice.percent(50) => {
            let mut merged = map.clone();
            let other = dice.pick(&Vec::from_iter(others.into_iter().filter(is_alike)));
            merged.extend(other.as_object().cloned().unwrap_or_default());
            Value::Object(merged)
        }
        _ => dice.pick(&Vec::from_iter(others.into_iter().filter(is_alike))).clone(),
    };
    whole.pointer_mut(&pointer).into_iter().for_each(|part| *part = new.clone());
}

/// The JSON pointer of each part.
fn pointers(whole: &Value) -> Vec<String> {
    let (mut all, mut pending) = (Vec::new(), vec![(String::new(), whole)]);
    while let Some((pointer, part)) = pending.pop() {
        let entries = part.as_array().into_iter().flatten().enumerate();
        pending.extend(entries.map(|(at, it)| (format!("{pointer}/{at}"), it)));
        let fields = part.as_object().into_iter().flatten();
        pending.extend(fields.map(|(name, it)| (format!("{pointer}/{name}"), it)));
        all.push(pointer);
    }
    all
}
