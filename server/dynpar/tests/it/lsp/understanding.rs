//! Hover, dead code, and "Show a run that gets here".

use serde_json::{Value, json};

use crate::support::{Client, ENDLESS, NESTED, VACUOUS, eventually, range};

fn hasty_hover(client: &mut Client, line: u32, character: u32) -> String {
    let hover = client.ask_at("textDocument/hover", line, character);
    hover["contents"]["value"].as_str().unwrap_or_else(|| panic!("{hover}")).to_owned()
}

/// Asks again for as long as a busy machine makes the answer late.
fn hover(client: &mut Client, line: u32, character: u32) -> String {
    eventually(|| {
        let text = hasty_hover(client, line, character);
        let is_late = ["too long", "not ready", "may hold"].iter().any(|it| text.contains(it));
        if is_late { Err(text) } else { Ok(text) }
    })
}

#[test]
fn hover_on_a_process_is_the_same_at_its_spawn_and_its_definition() {
    let mut client = Client::checked(NESTED);
    let at_spawn = hover(&mut client, 2, 9);
    insta::assert_snapshot!(at_spawn);
    assert_eq!(hover(&mut client, 6, 2), at_spawn);
    assert!(hover(&mut client, 9, 9).contains("`helper(1)`\n\n- can set `parent.x = 1` at once"));
}

#[test]
fn hover_on_a_state_shows_the_thread_that_starts_there() {
    let model = "local x: 0..2;\nroot() { spawn(a.t); }\nautomaton a { s -> t : o(x, 1); t -> u : o(x, 2); }";
    let mut client = Client::checked(model);
    for text in [hover(&mut client, 1, 17), hover(&mut client, 2, 19)] {
        assert!(text.contains("level 0  o(x,2)\n") && !text.contains("o(x,1)"), "{text}");
    }
}

#[test]
fn hover_on_a_variable_gives_its_writers_and_the_values_that_runs_give_it() {
    let text = hover(&mut Client::checked(VACUOUS), 0, 7);
    assert!(
        text.contains("global g: 0..2 = 0") && text.contains("by `root` and `worker`"),
        "{text}"
    );
    assert!(text.contains("can hold `0` or `1`, and no run"), "{text}");
    let computed = "global g: 0..5;\nroot() { g = g + 2; g = g * 2; }";
    assert!(hover(&mut Client::checked(computed), 0, 7).contains("hold `0`, `2` or `4`,"));
}

#[test]
fn hover_survives_an_error_elsewhere_and_does_not_guess_at_it() {
    let whole = hover(&mut Client::checked(NESTED), 2, 9);
    assert_eq!(hover(&mut Client::checked(&format!("{NESTED}other() {{ x = ; }}")), 2, 9), whole);
    let below = hover(&mut Client::checked(&NESTED.replace("x = n;", "x = ;")), 2, 9);
    assert!(below.contains("i(x,1) o(x,0)") && below.contains("text with errors"), "{below}");
    assert!(!below.contains("stop growing"), "{below}");
}

#[test]
fn hover_cuts_what_is_long_or_slow_and_says_so() {
    let many = "local x: 0..19;\nroot() { spawn(_p_); }\n_p_() { loop parent.x = *; }";
    let text = hover(&mut Client::checked(many), 1, 16);
    assert!(text.contains("8 more effects") && text.contains("lists are cut"), "{text}");
    assert!(text.contains("`_p_`") && text.len() < 3000, "{text}");
    let text = hasty_hover(Client::new().open("file:///a.dpp", ENDLESS), 1, 1);
    assert!(text.contains("too long") || text.contains("not ready"), "{text}");
}

#[test]
fn dead_code_is_dimmed_by_hints_and_a_vacuous_check_says_why() {
    let mut client = Client::checked(VACUOUS);
    let hints = client.diagnostics();
    assert!(hints.iter().all(|hint| hint["severity"] == 4));
    let brief = |it: &Value| {
        json!([it["code"], it["range"]["start"]["line"], it["range"]["end"]["line"], it["tags"]])
    };
    let expected = json!([
        ["dead-code", 5, 6, [1]],
        ["dead-code", 10, 10, [1]],
        ["never-passes", 8, 8, null],
        ["never-reached", 6, 6, null]
    ]);
    assert_eq!(Value::from_iter(hints.iter().map(brief)), expected);
    assert_eq!(hints[3]["relatedInformation"][0]["location"]["range"], range(8, 9, 20));
    let checks = client.done()["checks"].take();
    assert_eq!([&checks[0]["reached"], &checks[1]["reached"]], [&json!(false), &Value::Null]);
    assert_eq!(
        client.ask("textDocument/codeLens", json!({}))[0]["command"]["title"],
        "never reached"
    );
    assert!(hover(&mut client, 6, 3).contains("line 9: this `await` never passes"));
}

#[test]
fn dead_code_that_takes_longer_follows_with_a_second_done() {
    let model = "root() {\n  var n: 0..4000 = 0;\n  while (n < 4000) { n += 1; choose skip; or skip; }\n  if (n == 7) skip;\n}";
    let mut client = Client::new();
    client.open("file:///a.dpp", model);
    let late =
        client.latest("textDocument/publishDiagnostics", |it| it.to_string().contains("dead-code"));
    assert_eq!(late["diagnostics"].as_array().unwrap().last().unwrap()["range"], range(3, 14, 19));
    assert_eq!(client.log.iter().filter(|it| it["params"]["state"] == "done").count(), 1);
    client.log.clear();
    client.done();
}

#[test]
fn any_statement_offers_a_run_that_gets_there() {
    let mut client = Client::checked(VACUOUS);
    let mut show = |line| {
        let at = json!({"range": range(line, 0, 0), "context": {"diagnostics": []}});
        let action = client.ask("textDocument/codeAction", at)[0].take();
        assert_eq!(action["title"], "Show a run that gets here");
        let command = if action["command"].is_object() { &action["command"] } else { &action };
        client.request("workspace/executeCommand", command.clone())
    };
    let (shown, dead) = (show(12), show(5));
    let text = std::fs::read_to_string(&shown.as_str().unwrap()["file://".len()..]).unwrap();
    assert!(text.contains("with 2 threads") && text.contains("writes g = 1"), "{text}");
    assert!(text.lines().last().unwrap().contains("gets here") && dead.is_null(), "{text}");
    let said = client.sent("window/showMessage", |it| it.to_string().contains("Nothing to show"));
    assert!(said["message"].as_str().unwrap().contains("no run gets here"));
}
