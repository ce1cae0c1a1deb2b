//! Lists and maps that are serialized as they are made, since the whole of one could be large.

use serde::{Serialize, Serializer};

/// Holds a function that gives the items.
pub(crate) struct List<F>(pub(crate) F);

/// Holds a function that gives the keys with their values.
pub(crate) struct Map<F>(pub(crate) F);

impl<F: Fn() -> I, I: Iterator<Item: Serialize>> Serialize for List<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0())
    }
}

impl<F: Fn() -> I, I: Iterator<Item = (K, V)>, K: Serialize, V: Serialize> Serialize for Map<F> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0())
    }
}
