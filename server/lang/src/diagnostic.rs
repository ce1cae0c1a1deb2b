//! What the front end has to say about a text.

use std::fmt;

use crate::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Severity {
    Error,
    Warning,
    Note,
}

impl Severity {
    pub fn as_str(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
            Severity::Note => "note",
        }
    }
}

macro_rules! codes {
    ($($variant:ident = $name:literal, $severity:ident;)*) => {
        /// The kind of a diagnostic. Its name is stable, and `docs/language.md` explains it.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code { $($variant),* }

        impl Code {
            pub const ALL: &[Code] = &[$(Code::$variant),*];

            pub fn as_str(self) -> &'static str {
                match self { $(Code::$variant => $name),* }
            }

            pub fn severity(self) -> Severity {
                match self { $(Code::$variant => Severity::$severity),* }
            }
        }
    };
}

codes! {
    Syntax = "syntax", Error;
    ForeignSyntax = "foreign-syntax", Error;
    Undecidable = "undecidable", Error;
    Limit = "limit", Error;
    UnknownName = "unknown-name", Error;
    DuplicateName = "duplicate-name", Error;
    MisusedName = "misused-name", Error;
    Root = "root", Error;
    Cycle = "cycle", Error;
    NotConstant = "not-constant", Error;
    TypeMismatch = "type-mismatch", Error;
    EmptyType = "empty-type", Error;
    OutOfRange = "out-of-range", Error;
    Arguments = "arguments", Error;
    ReadOnly = "read-only", Error;
    DuplicateCase = "duplicate-case", Error;
    Return = "return", Error;
    Jump = "jump", Error;
    Parallel = "parallel", Error;
    ProcedureValue = "procedure-value", Error;
    Rule = "rule", Error;
    Atomic = "atomic", Error;
    SyncType = "sync-type", Error;
    Reference = "reference", Error;
    Invariant = "invariant", Error;
    NoSuchValue = "no-such-value", Warning;
    RepeatedValue = "repeated-value", Warning;
    DoubleMinus = "double-minus", Warning;
    OneBranch = "one-branch", Warning;
    RootHasNoParent = "root-has-no-parent", Warning;
    NoChecks = "no-checks", Warning;
    InferredVariables = "inferred-variables", Note;
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Diagnostic {
    pub severity: Severity,
    pub code: Code,
    /// One line, which is enough without the help.
    pub message: String,
    pub span: Span,
    pub help: Option<String>,
    pub related: Vec<Related>,
    /// The likeliest first.
    pub fixes: Vec<Fix>,
}

/// Another place that a diagnostic speaks of.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Related {
    pub span: Span,
    pub message: String,
}

/// A change that an editor can make for the user.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fix {
    pub title: String,
    pub edits: Vec<Edit>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Edit {
    pub span: Span,
    pub text: String,
}

impl Diagnostic {
    pub(crate) fn new(code: Code, span: Span, message: impl Into<String>) -> Self {
        let (severity, message) = (code.severity(), message.into());
        Diagnostic { severity, code, message, span, help: None, related: vec![], fixes: vec![] }
    }

    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn help(&mut self, help: impl Into<String>) -> &mut Self {
        self.help = Some(help.into());
        self
    }

    pub(crate) fn related(&mut self, span: Span, message: impl Into<String>) -> &mut Self {
        self.related.push(Related { span, message: message.into() });
        self
    }

    pub(crate) fn fix(&mut self, title: impl Into<String>, span: Span, text: &str) -> &mut Self {
        self.fixes.push(Fix { title: title.into(), edits: vec![Edit { span, text: text.into() }] });
        self
    }

    pub(crate) fn shifted(&self, offset: usize) -> Self {
        let mut moved = self.clone();
        let related = moved.related.iter_mut().map(|related| &mut related.span);
        let edits =
            moved.fixes.iter_mut().flat_map(|fix| &mut fix.edits).map(|edit| &mut edit.span);
        for span in related.chain(edits).chain([&mut moved.span]) {
            *span = span.shifted(offset);
        }
        moved
    }
}

/// A list of diagnostics that hands each new one back, to be given its help and fixes.
pub(crate) trait Report {
    fn report(&mut self, code: Code, span: Span, message: impl Into<String>) -> &mut Diagnostic;
}

impl Report for Vec<Diagnostic> {
    fn report(&mut self, code: Code, span: Span, message: impl Into<String>) -> &mut Diagnostic {
        self.push_mut(Diagnostic::new(code, span, message))
    }
}

/// "a", "a or b", "a, b or c".
pub(crate) fn listed(words: &[String], conjunction: &str) -> String {
    match words {
        [] => String::new(),
        [only] => only.clone(),
        [others @ .., last] => format!("{} {conjunction} {last}", others.join(", ")),
    }
}

/// "1 cell", "2 cells".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
