//! Mutated models. `DYNPAR_FUZZ_SECONDS` makes the run last that long.

use std::time::{Duration, Instant};

use fastrand::Rng;

use super::{EVERYTHING, formatted};

const QUICK_ROUNDS: u64 = 150;

#[rustfmt::skip]
const SPACES: &[&str] = &[
    " ", "\t", "\n", "\n\n\n", "\r\n", "\r", "\u{a0}", "\u{2028}", " // note\n", "\n// note 😀 \n\n",
    " /* note */ ", "/**/", "\n/* one\n\t* two */", "/* one\r\n two */\n", " /* a */ // b\n",
];

#[rustfmt::skip]
const WORDS: &[&str] = &[
    ";", "{", "}", "{}", "else", "if (*)", "loop", "choose", "or skip;", "-", "!", ",", "x", "名",
    "+ a_name_so_long_that_two_or_three_of_them_fill_a_whole_line",
    "&& f(a_name_so_long_that_two_or_three_of_them_fill_a_whole_line, 1)",
];

/// A few items of the sample, with spaces and comments between tokens, and sometimes other tokens.
fn mutant(dice: &mut Rng) -> String {
    let items = EVERYTHING.split_inclusive("\n}\n");
    let mut text: String = items.filter(|_| dice.u8(..3) == 0).collect();
    if dice.bool() {
        text = text.lines().map(|line| line.split("//").next().unwrap()).collect();
    }
    for round in 0..dice.usize(..40) {
        let is_sign = |c: char| " \n;,(){}[]:".contains(c);
        let places: Vec<_> = text.match_indices(is_sign).map(|(at, _)| at).collect();
        let Some(&at) = dice.choice(&places) else { break };
        match dice.u8(..if round < 3 { 4 } else { 1 }) {
            1 => text.insert_str(at, &format!(" {} ", dice.choice(WORDS).unwrap())),
            2 => drop(text.remove(at)),
            _ => text.insert_str(at + dice.usize(..2), dice.choice(SPACES).unwrap()),
        }
    }
    text
}

#[test]
fn mutated_models_keep_their_meaning_and_settle() {
    let seconds = std::env::var("DYNPAR_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let end = Instant::now() + Duration::from_secs(seconds);
    let seeds = (0..).take_while(|&seed| seed < QUICK_ROUNDS || Instant::now() < end);
    let (mut tried, mut valid) = (0, 0);
    for seed in seeds {
        tried += 1;
        valid += u64::from(formatted(&mutant(&mut Rng::with_seed(seed))).is_some());
    }
    println!("{tried} mutants, of which {valid} were formatted");
    assert!(valid * 5 > tried, "only {valid} of {tried} mutants parse");
}
