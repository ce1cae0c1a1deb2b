//! `dynpar/follow`: a witness view keeps to its check, its statement or its saved run.

use serde_json::{Value, json};

use crate::support::{Client, RELAY, VACUOUS, position};

const FAILS: &str = "  assert g == 1;";
const HOLDS: &str = "  assert g != 2;";

/// A view on the first line of the root, which is line 2.
struct View {
    client: Client,
    answer: Value,
}

fn model(lines: &[&str]) -> String {
    format!("global g: 0..2;\nroot() {{\n{}\n}}\n", lines.join("\n"))
}

impl View {
    fn open(text: &str, subject: Value) -> Self {
        let mut client = Client::checked(text);
        let answer = client.ask("dynpar/follow", json!({"subject": subject}));
        View { client, answer }
    }

    fn on(line: u32, lines: &[&str]) -> Self {
        View::open(&model(lines), json!({"kind": "check", "position": position(line, 2)}))
    }

    /// Replaces the lines from `start` up to `end`.
    fn splice(&mut self, start: u32, end: u32, lines: &[&str]) -> &mut Self {
        let range = json!({"start": position(start, 0), "end": position(end, 0)});
        self.client.edit(range, &String::from_iter(lines.iter().map(|line| format!("{line}\n"))));
        self
    }

    fn set_text(&mut self, text: &str) -> &mut Self {
        self.client.set_text(text);
        self
    }

    /// The line of the witness, or else what is said in its place.
    fn shown(&mut self) -> String {
        self.client.done();
        let params = json!({"subject": self.answer["subject"], "refresh": true});
        self.answer = self.client.ask("dynpar/follow", params);
        match self.answer["witness"]["check"]["range"]["start"]["line"].as_u64() {
            Some(line) => format!("line {line}"),
            None => self.answer["message"].as_str().unwrap().to_owned(),
        }
    }
}

const GONE: &str = "This check is gone.";
const NOW_SAFE: &str = "Now safe, for any number of threads. This run used to break it.";

#[test]
fn a_check_is_followed_through_a_swap_however_that_is_made() {
    let both = ["  choose assert g == 1;", "  or assert g != 2;"];
    let mut view = View::open(&model(&both), json!({"kind": "check", "position": position(2, 9)}));
    let swapped = ["  choose assert g != 2;", "  or assert g == 1;"];
    assert_eq!(view.splice(2, 4, &swapped).shown(), "line 3");
    assert_eq!(view.set_text(&model(&both)).shown(), "line 2");

    // Each line typed over in turn.
    let replaced = "This check is gone. In its place: safe for any number of threads.";
    assert_eq!(view.splice(2, 3, &swapped[..1]).shown(), replaced);
    assert_eq!(view.splice(3, 4, &swapped[1..]).shown(), "line 3");

    // Cut, and pasted in another procedure with other spacing.
    assert_eq!(view.splice(3, 4, &["  or other();", "}", "other() {"]).shown(), GONE);
    assert_eq!(
        view.splice(6, 6, &["assert /* still */ g=="]).shown(),
        "No verdict: the model has errors."
    );
    assert_eq!(view.splice(6, 7, &["assert /* still */ g==1;"]).shown(), "line 6");
    assert_eq!(view.splice(2, 2, &["  g = 1;"]).shown(), NOW_SAFE);
}

#[test]
fn a_neighbour_that_takes_its_line_is_not_the_check() {
    let mut view = View::on(2, &[FAILS, HOLDS]);
    assert_eq!(view.splice(2, 3, &[]).shown(), GONE);
    assert_eq!(View::on(2, &[FAILS, HOLDS]).set_text(&model(&[HOLDS])).shown(), GONE);
}

#[test]
fn a_rewritten_check_is_followed_while_it_fails() {
    let mut view = View::on(2, &[FAILS]);
    assert_eq!(view.splice(2, 3, &["  assert g == 2;"]).shown(), "line 2");
    assert_eq!(view.splice(2, 2, &["  g = 2;"]).shown(), NOW_SAFE);
}

#[test]
fn a_safe_check_that_reads_the_same_is_not_the_check() {
    let twins = ["  g = 1;", FAILS, "  g = 0;", FAILS];
    assert_eq!(View::on(5, &twins).splice(5, 6, &[]).shown(), GONE);
    assert!(View::on(5, &twins).set_text(&model(&twins[..3])).shown().starts_with(GONE));
    assert_eq!(View::on(5, &twins).splice(3, 4, &[]).shown(), "line 4");
    assert_eq!(View::on(5, &twins).splice(5, 6, &[]).splice(2, 2, &[FAILS]).shown(), "line 2");
    let reordered = model(&["  g = 1;", FAILS, "  skip;", "  g = 0;", FAILS]);
    assert_eq!(View::on(5, &twins).set_text(&reordered).shown(), "line 6");
    assert_eq!(View::on(5, &twins).splice(4, 5, &[]).shown(), NOW_SAFE);
}

#[test]
fn another_server_finds_the_check_again() {
    let mut view = View::on(2, &[FAILS]);
    view.client = Client::checked(&model(&[HOLDS, FAILS]));
    assert_eq!(view.shown(), "line 3");
}

#[test]
fn a_run_to_a_statement_is_no_failure_and_follows_its_statement() {
    let mut view = View::open(VACUOUS, json!({"kind": "statement", "position": position(11, 2)}));
    let run = view.answer["witness"].clone();
    let last = run["steps"].as_array().unwrap().last().unwrap();
    assert_eq!(
        [&run["check"]["kind"], &last["action"], &last["text"]],
        ["run", "arrive", "gets here"]
    );
    let params = json!({"textDocument": {"uri": view.client.uri}, "witness": run});
    assert!(view.client.respond_to("dynpar/serializeWitness", params)["error"].is_object());
    assert_eq!(view.splice(0, 0, &[""]).shown(), "line 12");
    assert!(view.splice(12, 12, &["await false;"]).shown().contains("no run gets here"));
    assert_eq!(view.splice(13, 14, &[]).shown(), "This statement is gone.");
}

#[test]
fn a_saved_witness_is_what_replay_reads_and_says_where_it_stops_fitting() {
    let mut client = Client::checked(RELAY);
    let witness = client.ask_at("dynpar/witness", 3, 2);
    let text = client.ask("dynpar/serializeWitness", json!({"witness": witness}));
    let path = client.shell.path("bug.json");
    std::fs::write(&path, text.as_str().unwrap()).unwrap();
    std::fs::write(client.shell.path("relay.dpp"), RELAY).unwrap();
    assert_eq!(client.shell.run("replay relay.dpp bug.json").status, 1);

    let mut view = View::open(RELAY, json!({"kind": "saved", "path": path}));
    assert_eq!(view.answer["witness"], witness);
    assert_eq!(view.splice(0, 0, &[""]).shown(), "line 4");
    assert_eq!(
        view.set_text(&RELAY.replace("seen + 1", "1")).shown(),
        "The saved run no longer fits, at step 5 of 7 (adder #2 writes count = 2): \
         the thread writes count = 1 instead, on line 8."
    );
    std::fs::write(&path, "{").unwrap();
    assert!(view.shown().starts_with("Cannot replay"));
    view.answer["subject"]["path"] = json!("-");
    assert!(view.shown().contains("not the full path"));
}

#[test]
fn a_file_with_several_witnesses_offers_a_choice() {
    let text = model(&["  choose assert g == 1;", "  or assert g == 2;"]);
    let shell = crate::support::Shell::with(&[("two.dpp", &text)]);
    std::fs::write(shell.path("all.json"), shell.run("check --format json two.dpp").stdout)
        .unwrap();
    let mut view = View::open(&text, json!({"kind": "saved", "path": shell.path("all.json")}));
    view.answer = view.answer["choices"][1].take();
    assert_eq!(view.answer["label"], "line 4 fails: the assertion is false");
    assert_eq!(view.shown(), "line 3");
}
