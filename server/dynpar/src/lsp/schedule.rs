//! When a text is checked: as it is typed, once it is saved, or when the user asks.

use serde::Serialize;

use super::settings::CheckOn;

/// Why a text has no verdicts, and none on the way.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Idle {
    Paused,
    Save,
    Demand,
}

impl Idle {
    pub(super) fn explanation(self) -> &'static str {
        match self {
            Idle::Paused => "checking is paused",
            Idle::Save => "this model is checked when it is saved",
            Idle::Demand => "this model is checked when you ask",
        }
    }
}

/// What may start or stop the check of a text that stays as it is.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Event {
    Saved,
    Demanded,
    Paused,
    Resumed,
    Configured,
}

/// What has happened to a text since its last edit.
#[derive(Clone, Copy, Default)]
pub(super) struct Schedule {
    is_saved: bool,
    is_demanded: bool,
}

impl Schedule {
    /// A file that has just been opened is as it was saved.
    pub(super) fn opened(is_demanded: bool) -> Self {
        Schedule { is_saved: true, is_demanded }
    }

    pub(super) fn note(&mut self, event: Event) {
        match event {
            Event::Saved => self.is_saved = true,
            Event::Demanded => self.is_demanded = true,
            Event::Paused => self.is_demanded = false,
            Event::Resumed | Event::Configured => {}
        }
    }

    /// `None` if the text is to be checked.
    pub(super) fn idle(self, check_on: CheckOn, is_paused: bool) -> Option<Idle> {
        match check_on {
            _ if self.is_demanded => None,
            _ if is_paused => Some(Idle::Paused),
            CheckOn::Edit => None,
            CheckOn::Save => (!self.is_saved).then_some(Idle::Save),
            CheckOn::Demand => Some(Idle::Demand),
        }
    }
}
