//! Reads the members of an automaton.

use tree_sitter::Node;

use super::ast::{Configuration, Ident, Member, Rule, RuleAction};
use super::reader::{Reader, field, optional_field, parts};
use crate::Code;
use crate::diagnostic::Report;

impl Reader<'_> {
    pub(super) fn members(&mut self, body: Node) -> Vec<Member> {
        let mut members = Vec::new();
        for node in parts(body) {
            if self.spend().is_none() {
                break;
            }
            if node.kind() == "rule" {
                members.push(Member::Rule(self.rule(node)));
            } else {
                members.extend(parts(node).into_iter().map(|part| self.declared(part)));
            }
        }
        members
    }

    /// One of the things that `start`, `counter` or `channel` lists.
    fn declared(&mut self, node: Node) -> Member {
        match node.kind() {
            "configuration" => Member::Start(self.configuration(node)),
            "counter" => {
                let value = optional_field(node, "value").map(|value| self.expression(value));
                Member::Counter(self.ident(field(node, "name")), value)
            }
            _ => Member::Channel(self.ident(node)),
        }
    }

    fn rule(&mut self, node: Node) -> Rule {
        let actions = parts(node).into_iter().skip(2);
        Rule {
            source: self.configuration(field(node, "source")),
            target: self.configuration(field(node, "target")),
            actions: actions.map(|action| (self.action(action), self.span(action))).collect(),
            span: self.span(node),
            head: self.head_before(node, |kind| kind == ";"),
        }
    }

    fn action(&mut self, node: Node) -> RuleAction {
        match node.kind() {
            "access" => self.access(node),
            "spawn" => RuleAction::Spawn(self.spawn(node)),
            "fork" => RuleAction::Fork(self.spawn(node)),
            "counter_operation" => RuleAction::Count {
                counter: self.ident(field(node, "counter")),
                adds: field(node, "operator").kind() == "+=",
                amount: self.expression(field(node, "amount")),
            },
            "channel_operation" => RuleAction::Message {
                channel: self.ident(field(node, "channel")),
                sends: field(node, "operator").kind() == "!",
                message: self.atom(field(node, "message")),
            },
            _ => RuleAction::Silent,
        }
    }

    fn access(&mut self, node: Node) -> RuleAction {
        let kind = field(node, "kind").kind();
        let writes = matches!(kind, "w" | "o");
        let mut place = self.place(field(node, "variable"));
        if place.of_parent {
            let (verb, label) = if writes { ("writes", "o") } else { ("reads", "i") };
            let name = &place.name.name;
            let message = format!("a rule {verb} its parent's local as `{label}({name}, …)`");
            self.diagnostics.report(Code::Rule, place.span, message);
        }
        place.of_parent |= matches!(kind, "i" | "o");
        RuleAction::Access { writes, place, value: self.expression(field(node, "value")) }
    }

    pub(super) fn configuration(&mut self, node: Node) -> Configuration {
        let word = optional_field(node, "stack").map(parts).unwrap_or_default();
        let stack = word.into_iter().map(|symbol| self.atom(symbol)).collect();
        Configuration { state: self.atom(field(node, "state")), stack, span: self.span(node) }
    }

    /// A name or a number, where `07` is `7`.
    fn atom(&self, node: Node) -> Ident {
        match (node.kind(), self.text(node).trim_start_matches('0')) {
            ("number", "") => Ident { name: "0".into(), span: self.span(node) },
            ("number", digits) => Ident { name: digits.into(), span: self.span(node) },
            _ => self.ident(node),
        }
    }
}
