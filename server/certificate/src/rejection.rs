//! Why a certificate is not accepted.

use std::fmt;

use dynpar_model::Stop;
use dynpar_semantics::outcome::Refusal;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Rejection {
    /// The text is no certificate, or is cut short.
    Unreadable(String),
    /// It has this version, which a later dynpar wrote.
    LaterVersion(u64),
    /// It is a certificate, but no invariant of this model.
    Unfit(String),
    /// The checker came to no end, so the certificate may be right or wrong.
    Stopped(Stop),
}

pub(crate) type Result<T> = std::result::Result<T, Rejection>;

impl Rejection {
    pub(crate) fn unfit(why: impl Into<String>) -> Self {
        Rejection::Unfit(why.into())
    }

    pub(crate) fn too_large(what: &str) -> Self {
        Rejection::Stopped(Stop::Limit(format!("{what} too large for the checker")))
    }
}

impl From<Stop> for Rejection {
    fn from(stop: Stop) -> Self {
        // The interpreter says so of a thread that no run of the model has.
        if let Stop::Internal(why) = stop {
            Rejection::Unfit(why)
        } else {
            Rejection::Stopped(stop)
        }
    }
}

impl From<Refusal> for Rejection {
    fn from(refusal: Refusal) -> Self {
        Stop::from(refusal).into()
    }
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Rejection::Unreadable(why) | Rejection::Unfit(why) => write!(f, "{why}"),
            Rejection::LaterVersion(version) => {
                write!(f, "it is of version {version}, which only a later dynpar can read")
            }
            Rejection::Stopped(stop) => stop.fmt(f),
        }
    }
}

impl std::error::Error for Rejection {}
