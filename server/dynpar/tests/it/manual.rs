//! Runs the models and commands in `README.md` and `docs/`. `CONTRIBUTING.md` has the conventions.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::support::{Shell, repository};

/// A fenced block of a page.
struct Block<'a> {
    language: &'a str,
    line: usize,
    /// The bytes between its fences.
    body: Range<usize>,
}

fn blocks(page: &str) -> Vec<Block<'_>> {
    let (mut blocks, mut open, mut offset) = (Vec::new(), None::<Block>, 0);
    for (number, line) in page.split_inclusive('\n').enumerate() {
        let (start, end) = (offset, offset + line.len());
        offset = end;
        let Some(language) = line.strip_prefix("```") else { continue };
        match open.take() {
            Some(block) => blocks.push(Block { body: block.body.start..start, ..block }),
            None => {
                open = Some(Block { language: language.trim(), line: number + 1, body: end..end })
            }
        }
    }
    blocks
}

/// A folder for the commands of one page, with a copy of `examples/`.
fn workplace() -> Shell {
    let shell = Shell::with(&[]);
    fs::create_dir(shell.path("examples")).unwrap();
    for example in files("examples", "dpp") {
        fs::copy(&example, shell.path("examples").join(example.file_name().unwrap())).unwrap();
    }
    shell
}

fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(repository().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect()
}

/// What a command prints, on both streams.
fn output(shell: &Shell, command: &str) -> String {
    let binaries = Path::new(env!("CARGO_BIN_EXE_dynpar")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), env::var("PATH").unwrap());
    let mut sh = Command::new("sh");
    sh.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(shell.path("")).env_clear();
    let printed = String::from_utf8(sh.env("PATH", path).output().unwrap().stdout).unwrap();
    printed.lines().map(|line| format!("{}\n", line.trim_end())).collect()
}

/// Each `…` in what is expected stands for any text.
fn matches(expected: &str, found: &str) -> bool {
    let Some((first, rest)) = expected.split_once('…') else { return expected == found };
    let (middle, last) = rest.rsplit_once('…').unwrap_or(("", rest));
    let inner = found.strip_prefix(first).and_then(|found| found.strip_suffix(last));
    let mut parts = middle.split('…');
    inner
        .and_then(|inner| parts.try_fold(inner, |left, part| Some(left.split_once(part)?.1)))
        .is_some()
}

/// The session as it really goes. A model that the page has just shown is saved under the first
/// bare `.dpp` name in it.
fn replay(shell: &Shell, session: &str, model: Option<&str>) -> String {
    let mut words =
        session.lines().filter(|line| line.starts_with("$ ")).flat_map(str::split_whitespace);
    if let Some((name, model)) =
        words.find(|word| word.ends_with(".dpp") && !word.contains('/')).zip(model)
    {
        fs::write(shell.path(name), model).unwrap();
    }
    let lines: Vec<&str> = session.split_inclusive('\n').collect();
    let turns = lines.chunk_by(|_, next| !next.starts_with("$ ")).map(|turn| {
        let command = turn[0].strip_prefix("$ ").expect("a console block begins with `$ `");
        assert!(
            command.contains("dynpar ") && !command.contains("install"),
            "use an `sh` block for: {command}"
        );
        let (expected, found) = (turn[1..].concat(), output(shell, command));
        turn[0].to_owned() + if matches(&expected, &found) { &expected } else { &found }
    });
    turns.collect()
}

/// The page with the outputs that its commands really give.
fn corrected(name: &str, page: &str) -> String {
    let (shell, blocks) = (workplace(), blocks(page));
    let (mut result, mut copied, mut model) = (String::new(), 0, None);
    for (at, block) in blocks.iter().enumerate() {
        let body = &page[block.body.clone()];
        if block.language == "console" {
            result +=
                &(page[copied..block.body.start].to_owned() + &replay(&shell, body, model.take()));
            copied = block.body.end;
        } else if block.language == "dpp" {
            model = Some(body);
            let shows_errors =
                blocks.get(at + 1).is_some_and(|next| page[next.body.clone()].contains("\nerror["));
            let analysis = dynpar_lang::compile(body);
            assert!(
                shows_errors || analysis.model.is_some(),
                "{name}:{}: {:#?}",
                block.line,
                analysis.diagnostics
            );
        }
    }
    result + &page[copied..]
}

#[test]
fn the_manual_shows_what_dynpar_prints() {
    let mut wrong = Vec::new();
    for path in files("", "md").into_iter().chain(files("docs", "md")) {
        let (name, page) =
            (path.file_name().unwrap().display(), fs::read_to_string(&path).unwrap());
        let right = corrected(&name.to_string(), &page);
        let mut lines = page.lines().zip(right.lines()).enumerate();
        let Some((at, (shown, printed))) = lines.find(|(_, (shown, printed))| shown != printed)
        else {
            continue;
        };
        if env::var_os("DYNPAR_UPDATE_DOCS").is_some() {
            fs::write(&path, &right).unwrap();
        } else {
            wrong.push(format!("{name}:{}\n  shows:  {shown}\n  prints: {printed}\n", at + 1));
        }
    }
    assert!(wrong.is_empty(), "{}DYNPAR_UPDATE_DOCS=1 rewrites the outputs", wrong.concat());
}

#[test]
fn an_output_that_is_wrong_is_noticed() {
    let page = |output| {
        format!(
            "```dpp\nroot() {{ assert true; }}\n```\n```console\n$ dynpar check a.dpp\n{output}\n```\n"
        )
    };
    assert_eq!(corrected("", &page("safe: a.dpp…1 safe…")), page("safe: a.dpp…1 safe…"));
    assert!(corrected("", &page("…1 reachable")).contains("1 check: 1 safe"));
}
