//! The options that several commands share.

use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use dynpar_engine::model::{Name, Value};
use dynpar_engine::{Method, Stop};
use dynpar_ide::Limits;

use crate::memory;

#[derive(Args, Clone)]
pub(super) struct ModelOptions {
    /// Give a constant of the model another value
    #[arg(short = 'D', value_name = "NAME=VALUE", value_parser = dynpar_lang::parse_override)]
    pub(super) overrides: Vec<(Name, Value)>,

    #[command(flatten)]
    pub(super) limits: LimitOptions,

    /// How to decide; every method gives the same verdicts
    #[arg(long, value_enum, default_value_t = MethodName::Auto)]
    method: MethodName,
}

#[derive(Args, Clone)]
pub(super) struct LimitOptions {
    /// Give up on a file after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = positive)]
    timeout: f64,

    /// Give up on a file that needs more memory than this
    #[arg(long, value_name = "MB", default_value = "2048", value_parser = positive)]
    memory: f64,
}

#[derive(Clone, Copy, ValueEnum)]
enum MethodName {
    /// Use a special case wherever the model allows it
    Auto,
    /// Use summaries, and no special case
    General,
    /// Use exact cores, as the paper does (slow)
    Paper,
}

fn positive(text: &str) -> Result<f64, String> {
    let number = text.parse().ok().filter(|number: &f64| *number > 0.0);
    number.ok_or_else(|| "expected a number above 0".to_owned())
}

impl ModelOptions {
    pub(super) fn method(&self) -> Method {
        match self.method {
            MethodName::Auto => Method::Auto,
            MethodName::General => Method::General,
            MethodName::Paper => Method::Paper,
        }
    }
}

impl LimitOptions {
    pub(super) fn bytes(&self) -> usize {
        (self.memory * f64::from(1 << 20)) as usize
    }

    /// Limits whose clock starts now.
    pub(super) fn start(&self) -> Limits {
        let time = Duration::try_from_secs_f64(self.timeout).unwrap_or(Duration::MAX);
        Limits::new(time, self.bytes(), memory::in_use)
    }

    /// Work that was given up may still be freeing its memory, which the next file would lack.
    pub(super) fn wait_for_memory(&self) {
        let began = Instant::now();
        let much = (self.bytes() / 8).max(4 << 20);
        while memory::in_use() > much && began.elapsed() < Duration::from_secs(5) {
            std::thread::sleep(Duration::from_millis(5));
        }
        memory::release();
    }
}

/// What to try after a stop.
pub(super) fn advice(stop: &Stop) -> String {
    dynpar_ide::advice(stop, "--timeout", "--memory")
}
