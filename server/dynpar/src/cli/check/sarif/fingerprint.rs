//! `primaryLocationLineHash`, by which code scanning knows an alert again after its line has moved.
//!
//! GitHub's upload action computes this too, and warns of a value that differs from its own. So it
//! is the same function: a polynomial hash of the text from the start of the line on, and the
//! number of lines so far that have this hash.

use std::collections::HashMap;
use std::iter;

/// How many UTF-16 units are hashed, without spaces and tabs.
const WINDOW: usize = 100;
const BASE: u64 = 37;
/// It follows the text, and zeros follow it.
const END_MARK: u16 = u16::MAX;

/// The hash of each line, and which line of those with that hash it is, from 1.
pub(super) fn line_hashes(text: &str, lines: usize) -> Vec<(u64, u32)> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n").replace([' ', '\t'], "");
    let starts = iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1));
    let mut seen = HashMap::<u64, u32>::new();
    let hashes = starts.take(lines).map(|start| {
        let units = text[start..].encode_utf16().chain([END_MARK]).chain(iter::repeat(0));
        let fold = |hash: u64, unit: u16| hash.wrapping_mul(BASE).wrapping_add(unit.into());
        let hash = units.take(WINDOW).fold(0, fold);
        (hash, *seen.entry(hash).and_modify(|count| *count += 1).or_insert(1))
    });
    hashes.collect()
}
