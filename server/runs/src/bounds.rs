//! How far a search of real runs goes.

/// Which runs are tried.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// How many threads may start, the root included.
    pub threads: u8,
    /// How far below the root a thread may be.
    pub depth: u8,
    /// How many children a thread may have at a time.
    pub children: usize,
    /// How deeply calls may nest.
    pub calls: usize,
    /// How much a stack, a counter or a channel may hold.
    pub stores: usize,
    /// The work allowed for each number of threads.
    pub work: u64,
}

impl Default for Bounds {
    fn default() -> Self {
        Bounds {
            threads: 4,
            depth: u8::MAX,
            children: usize::MAX,
            calls: 6,
            stores: 6,
            work: 100_000,
        }
    }
}
