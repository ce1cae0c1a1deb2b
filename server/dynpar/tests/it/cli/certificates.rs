//! `check --certify`, `--certificate-out` and `dynpar verify`. What the checker accepts is tested
//! against brute force in `tests/oracle`.

use std::fs;

use dynpar_engine::Stop;
use dynpar_engine::certify::{Certification, Uncertified};
use dynpar_ide::{Limits, Options, Snapshot};
use serde_json::{Value, json};

use crate::support::{BROKEN, RELAY, Shell, repository};

const GATE: &str = "global m: mutex;
global inside: nat;
root() { spawn(worker); }
worker() {
  lock(m);
  fetch_add(inside, 1);
  assert inside == 1;
  fetch_sub(inside, 1);
  unlock(m);
}
";

/// A folder with the gate's certificate, and with this model in its place.
fn edited_to(model: &str) -> Shell {
    let shell = Shell::with(&[("m.dpp", GATE)]);
    assert_eq!(shell.run("check m.dpp --certificate-out .").status, 0);
    fs::write(shell.path("m.dpp"), model).unwrap();
    shell
}

fn each(checks: &Value, field: &str) -> Value {
    checks.as_array().unwrap().iter().map(|check| check[field].clone()).collect()
}

#[test]
fn only_safe_checks_are_certified_and_only_when_asked() {
    let shell = Shell::with(&[("m.dpp", RELAY)]);
    let output = shell.run("check m.dpp --certify --format json");
    assert_eq!(output.status, 1);
    assert_eq!(each(&output.json()["files"][0]["checks"], "certified"), json!([null, true]));
    assert!(!shell.run("check m.dpp --format json").stdout.contains("certified"));
    assert!(
        shell.run("check m.dpp --certify").stdout.contains("threads (1 certified), 1 reachable")
    );
}

#[test]
fn a_check_without_a_certificate_stays_safe_and_says_why() {
    let model = "global g: {0, #};
        automaton root { start a; counter n, never;
          a -> a : n += 1;
          a -> b : never -= 1;
          b -> c : w(g, #); }";
    let shell = Shell::with(&[("m.dpp", model)]);
    let output = shell.run("check m.dpp --certify --format json");
    let check = &output.json()["files"][0]["checks"][0];
    assert_eq!(
        (output.status, &check["verdict"], &check["certified"]),
        (0, &json!("safe"), &json!(false))
    );
    assert!(check["reason"].as_str().unwrap().contains("a counter or a channel"), "{check}");
    assert!(shell.run("check m.dpp --certify").stdout.contains("no certificate for 1 safe check"));
}

/// Only a bug in an engine leads to a rejection, so this one is made up.
#[test]
fn a_check_whose_proof_is_rejected_is_unknown_and_blames_dynpar() {
    let snapshot = Snapshot::of(GATE, &Options::default(), &Limits::default()).unwrap();
    let mut report = snapshot.check(Limits::default()).join().report();
    let mut certification = Certification::default();
    let rejected = Err(Uncertified::Rejected("it is wrong".to_owned()));
    certification.results.insert(report.checks[0].check.clone(), rejected);
    report.record(&certification, &Stop::Timeout);
    assert_eq!(report.checks[0].verdict.name(), "unknown");
    assert!(report.checks[0].headline().contains("it is wrong; this is a bug in dynpar"));
    assert_eq!(report.checks[1].uncertified(), Some(&Stop::Timeout));
}

#[test]
fn a_certificate_survives_comments_and_layout() {
    let moved = GATE.replace("root() { spawn(worker); }\n", "") + "root() { spawn(worker); }";
    let output = edited_to(&format!("// A gate.\n{}", moved.replace('\n', "  /* so */ ")))
        .run("verify m.dpp m.cert.json");
    assert_eq!(output.status, 0, "{output:?}");
    assert!(output.stdout.ends_with("checks certified\n"), "{output:?}");
}

#[test]
fn a_model_that_it_does_not_prove_is_refused() {
    for (old, new) in
        [("== 1", "== 0"), ("fetch_sub", "fetch_add"), ("inside", "within"), ("  lock(m);", "")]
    {
        let output =
            edited_to(&GATE.replace(old, new)).run("verify m.dpp m.cert.json --format json");
        assert_eq!((output.status, &output.json()["result"]), (1, &json!("refused")), "{output:?}");
        assert!(output.json()["reason"].is_string());
    }
}

#[test]
fn a_check_that_it_leaves_out_is_named() {
    let shell = Shell::with(&[("m.dpp", RELAY)]);
    shell.run("check m.dpp --certificate-out proofs/new");
    let output = shell.run("verify m.dpp proofs/new/m.cert.json");
    assert_eq!(output.status, 3);
    assert!(output.stdout.contains("m.dpp:4:3: assert count < 2 (it has no proof)"), "{output:?}");
}

#[test]
fn a_bad_file_or_model_is_refused_with_the_cause() {
    let shell = edited_to(GATE);
    let saved = fs::read_to_string(shell.path("m.cert.json")).unwrap();
    for (text, options, cause) in [
        (saved[..saved.len() / 2].to_owned(), "", "cut short"),
        (saved.replace("\"version\":1", "\"version\":2,\"new\":0"), "", "version 2"),
        (saved.replace("\"states\"", "\"stats\""), "", "unknown field `stats`"),
        ("{\"version\":1,\"files\":[]}".to_owned(), "", "its `format` is not"),
        (saved.clone() + &" ".repeat(3 << 20), "--memory 64", "limit of 2 MB; raise `--memory`"),
    ] {
        fs::write(shell.path("bad.json"), text).unwrap();
        let output = shell.run(&format!("verify m.dpp bad.json {options}"));
        assert_eq!((output.status, &*output.stdout), (2, ""));
        assert!(output.stderr.contains(cause), "{}", output.stderr);
    }
    assert!(shell.run("verify - -").stderr.contains("cannot both be standard input"));
    assert_eq!(edited_to(BROKEN).run("verify m.dpp m.cert.json").status, 2);
    assert_eq!(shell.run("check m.dpp --certificate-out m.dpp").status, 2);
}

#[test]
fn a_proof_that_the_checker_never_finishes_meets_the_timeout() {
    let proof = json!({"checks": {}, "tracked": [], "invariant": {"summaries": {"starts": [], "states": []}}});
    let certificate =
        json!({"format": "dynpar-certificate", "version": 1, "proofs": [proof]}).to_string();
    let model = "root() { var a: 0..9999 = *; var b: 0..9999 = *; var c: 0..9999 = *; assert a + b + c >= 0; }";
    let output = Shell::with(&[("m.dpp", model), ("c.json", &certificate)])
        .run("verify m.dpp c.json --timeout 0.2");
    assert_eq!(output.status, 3);
    assert!(output.stderr.contains("the time ran out"), "{output:?}");
}

/// These files are never written again: a later release must still accept them.
#[test]
fn the_certificates_of_version_1_are_still_accepted() {
    let shell = Shell::with(&[]);
    for name in ["counting", "cuts", "summaries"] {
        let path = repository().join("tests/models/certified").join(name);
        let mut command = shell.command("verify");
        command.args([path.with_extension("dpp"), path.with_extension("cert.json")]);
        let output = Shell::finish(&mut command, b"");
        assert_eq!(output.status, 0, "{output:?}");
    }
}
