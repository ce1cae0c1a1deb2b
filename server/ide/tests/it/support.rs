//! A document that a test edits and checks.

use dynpar_ide::{Document, Limits, Options, Report, Snapshot, Span};

pub(crate) struct Editor(pub(crate) Document);

impl Editor {
    pub(crate) fn new(text: &str) -> Self {
        Editor(Document::new(text, Options::default()))
    }

    /// Replaces the first `old`.
    pub(crate) fn replace(&mut self, old: &str, new: &str) -> &mut Self {
        let start = self.0.text().to_string().find(old).unwrap();
        self.0.edit(Span::new(start, start + old.len()), new);
        self
    }

    pub(crate) fn snapshot(&mut self) -> Snapshot {
        self.0.snapshot(&Limits::default()).unwrap()
    }

    pub(crate) fn check(&mut self) -> Report {
        self.snapshot().check(Limits::default()).join().report()
    }
}

pub(crate) fn verdicts(report: &Report) -> Vec<&'static str> {
    report.checks.iter().map(|check| check.verdict.name()).collect()
}

/// Independent services, three levels deep, each with one safe check and one that fails.
pub(crate) fn services(count: usize) -> String {
    let spawns: String = (0..count).map(|k| format!("  spawn(service{k});\n")).collect();
    let mut text = format!(
        "type Reply = {{none, ok, failed}};
local request: bool;
local reply: Reply;
local stop: bool;
root() {{\n{spawns}}}\n"
    );
    for k in 0..count {
        text += &format!(
            "service{k}() {{
  spawn(handler{k});
  assert reply == none; // early{k}
  request = true;
  await reply != none;
  assert reply == ok; // late{k}
}}
handler{k}() {{
  await parent.request;
  spawn(worker{k});
  request = true;
  var result: Reply = reply;
  await result != none;
  parent.reply = result;
}}
worker{k}() {{
  await parent.request; // work{k}
  if (*) parent.reply = ok;
  else parent.reply = failed; // fail{k}
}}
"
        );
    }
    text
}

/// Independent services, each with a lock of its own and only safe checks.
pub(crate) fn monitors(count: usize) -> String {
    let spawns: String = (0..count).map(|k| format!("  spawn(visitor{k});\n")).collect();
    let monitor = |k| {
        format!(
            "global door{k}: mutex;
global inside{k}: bool;
visitor{k}() {{
  lock(door{k});
  assert !inside{k};
  inside{k} = true;
  inside{k} = false;
  unlock(door{k});
}}
"
        )
    };
    format!("root() {{\n{spawns}}}\n{}", (0..count).map(monitor).collect::<String>())
}
