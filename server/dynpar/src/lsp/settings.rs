//! `dynpar.timeout` and `dynpar.memory`.

use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::Limits;
use serde_json::Value;

use crate::memory;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Settings {
    pub(super) timeout: Duration,
    megabytes: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Settings { timeout: Duration::from_secs(10), megabytes: 2048.0 }
    }
}

impl Settings {
    /// Takes the settings that `value` holds, and returns a complaint for each that makes no sense.
    pub(super) fn update(&mut self, value: &Value) -> Vec<String> {
        let mut complaints = Vec::new();
        let mut number = |name: &str, unit: &str| {
            let dotted = format!("dynpar.{name}");
            let places = [&value["dynpar"][name], &value[&dotted], &value[name]];
            let given = places.into_iter().find(|given| !given.is_null())?;
            let number = given.as_f64().filter(|number| *number > 0.0);
            if number.is_none() {
                complaints
                    .push(format!("{dotted} must be a positive number of {unit}, not {given}"));
            }
            number
        };
        if let Some(seconds) = number("timeout", "seconds") {
            self.timeout = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        }
        self.megabytes = number("memory", "megabytes").unwrap_or(self.megabytes);
        complaints
    }

    /// Limits whose clock starts now.
    pub(super) fn limits(self, time: Duration) -> Limits {
        Limits::new(time, (self.megabytes * f64::from(1 << 20)) as usize, memory::in_use)
    }
}

/// What to try after a stop.
pub(super) fn advice(stop: &Stop) -> String {
    dynpar_ide::advice(stop, "dynpar.timeout", "dynpar.memory")
}
