//! The section `dynpar` of the client's configuration.

use std::sync::Arc;
use std::time::Duration;

use dynpar_engine::Stop;
use dynpar_ide::{Limits, Options};
use dynpar_lang::{Overrides, parse_override};
use serde::Deserialize;
use serde_json::{Map, Value};

use crate::memory;

/// However low the limits on a check are set, errors are still reported.
const ANALYSIS_TIME: Duration = Duration::from_secs(10);

/// Settings by their names within the section.
pub(super) type Section = Map<String, Value>;

#[derive(Clone, PartialEq)]
pub(super) struct Settings {
    pub(super) timeout: Duration,
    pub(super) megabytes: f64,
    pub(super) check_on: CheckOn,
    pub(super) certify: bool,
    /// Each applies to the models that declare it.
    pub(super) constants: Overrides,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum CheckOn {
    Edit,
    Save,
    Demand,
}

impl Default for Settings {
    fn default() -> Self {
        Settings {
            timeout: Duration::from_secs(10),
            megabytes: 2048.0,
            check_on: CheckOn::Edit,
            certify: false,
            constants: Overrides::new(),
        }
    }
}

impl Settings {
    /// What is absent has its default. So has what makes no sense, and that gets a complaint.
    fn read(section: &Section) -> (Self, Vec<String>) {
        let (mut settings, mut complaints) = (Settings::default(), Vec::new());
        for (name, given) in section.iter().filter(|(_, given)| !given.is_null()) {
            if let Err(wanted) = settings.set(name, given) {
                complaints.push(format!("dynpar.{name} {wanted}"));
            }
        }
        (settings, complaints)
    }

    fn set(&mut self, name: &str, given: &Value) -> Result<(), String> {
        let must_be = |wanted: &str| format!("must be {wanted}, not {given}");
        let positive = |unit: &str| {
            let number = given.as_f64().filter(|number| *number > 0.0);
            number.ok_or_else(|| must_be(&format!("a positive number of {unit}")))
        };
        match name {
            "timeout" => {
                let seconds = Duration::try_from_secs_f64(positive("seconds")?);
                self.timeout = seconds.unwrap_or(Duration::MAX);
            }
            "memory" => self.megabytes = positive("megabytes")?,
            "checkOn" => {
                let when = CheckOn::deserialize(given);
                self.check_on = when.map_err(|_| must_be(r#""edit", "save" or "demand""#))?;
            }
            "certify" => self.certify = given.as_bool().ok_or_else(|| must_be("true or false"))?,
            "constants" => {
                let given = definitions(given).ok_or_else(|| must_be(r#"like {"N": 5}"#))?;
                let parsed = given.iter().map(|it| parse_override(it)).collect::<Result<_, _>>();
                self.constants = parsed.map_err(|fault| format!("is ignored: {fault}"))?;
            }
            _ => {}
        }
        Ok(())
    }

    /// Limits whose clock starts now.
    pub(super) fn limits(&self, time: Duration) -> Limits {
        Limits::new(time, self.bytes(), memory::in_use)
    }

    pub(super) fn analysis_limits(&self) -> Limits {
        Limits::lasting(self.timeout.max(ANALYSIS_TIME))
    }

    pub(super) fn bytes(&self) -> usize {
        (self.megabytes * f64::from(1 << 20)) as usize
    }

    pub(super) fn options(&self) -> Options {
        Options { overrides: self.constants.clone(), ..Options::default() }
    }
}

/// Each as `NAME=VALUE`, from a map of names or from a list in that form.
fn definitions(given: &Value) -> Option<Vec<String>> {
    let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    match given {
        Value::Object(map) => {
            Some(map.iter().map(|(name, value)| format!("{name}={}", text(value))).collect())
        }
        Value::Array(list) => Some(list.iter().map(text).collect()),
        _ => None,
    }
}

/// The settings in force: the client's section if it has one, or else its initialization options.
#[derive(Default)]
pub(super) struct Configuration {
    initial: Section,
    complaints: Vec<String>,
    pub(super) settings: Arc<Settings>,
}

impl Configuration {
    /// The options may hold the settings at their top, or in a section.
    pub(super) fn initialize(&mut self, options: &Value) {
        self.initial = options.as_object().cloned().unwrap_or_default();
        self.initial.extend(section_of(options).unwrap_or_default());
    }

    /// Returns the complaints that have not been made already.
    pub(super) fn update(&mut self, section: Option<&Section>) -> Vec<String> {
        let (settings, complaints) = Settings::read(section.unwrap_or(&self.initial));
        let news = complaints.iter().filter(|it| !self.complaints.contains(it)).cloned().collect();
        (self.settings, self.complaints) = (Arc::new(settings), complaints);
        news
    }
}

/// Our part of a whole configuration, given as `{"dynpar": {"timeout": …}}` or `{"dynpar.timeout": …}`.
pub(super) fn section_of(configuration: &Value) -> Option<Section> {
    let dotted = configuration.as_object()?.iter().filter_map(|(name, value)| {
        Some((name.strip_prefix("dynpar.")?.to_owned(), value.clone()))
    });
    let mut section: Section = dotted.collect();
    let nested = configuration.get("dynpar");
    section.extend(nested.and_then(Value::as_object).cloned().unwrap_or_default());
    (nested.is_some() || !section.is_empty()).then_some(section)
}

/// What to try after a stop.
pub(super) fn advice(stop: &Stop) -> String {
    dynpar_ide::advice(stop, "dynpar.timeout", "dynpar.memory")
}
