//! The parts of the crates below that a user of the engine needs, so that it can depend on one.

pub mod model {
    //! Models as transition systems.
    pub use dynpar_model::*;
}

pub mod schedule {
    //! A proposed run: which thread takes which edge when.
    pub use dynpar_semantics::schedule::*;
}

pub mod concrete {
    //! Real runs: witnesses, and their replay, shrinking and playback.
    pub use dynpar_runs::{Bounds, Exploration, brute_force, follow, playback, shrink};
    pub use dynpar_semantics::replay::replay;
    pub use dynpar_semantics::stores::Stores;
    pub use dynpar_semantics::witness::*;
}

pub mod cores {
    //! The paper's own objects: the signatures and the core of a process.
    pub use dynpar_summaries::cores::*;
}

pub mod outline {
    //! What the summaries make of a model, in a form to show.
    use dynpar_model::{Answer, Name};
    pub use dynpar_summaries::outline::*;

    use crate::queries::{Queries, Summaries};

    pub fn summary(queries: &dyn Queries, name: &Name) -> Answer<SummaryOutline> {
        dynpar_summaries::outline::summary(&Summaries(queries), name)
    }
}
