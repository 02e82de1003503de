//! Writes findings for people or as JSON lines.

use std::{
    collections::BTreeMap,
    io::{self, Write},
};

use serde::Serialize;
use serde_json::Value;
use toolroute::{Rule, audit::Finding};

#[derive(Serialize)]
struct Line<'a> {
    id: &'a Value,
    violations: Vec<Item<'a>>,
}

#[derive(Serialize)]
struct Item<'a> {
    call: usize,
    tool: &'a str,
    rule: Rule,
}

pub struct Report<W> {
    out: W,
    json: bool,
    conversations: usize,
    flagged: usize,
    by_rule: BTreeMap<String, usize>,
}

impl<W: Write> Report<W> {
    pub fn new(out: W, json: bool) -> Self {
        Self { out, json, conversations: 0, flagged: 0, by_rule: BTreeMap::new() }
    }

    pub fn add(&mut self, id: &Value, findings: &[Finding]) -> io::Result<()> {
        self.conversations += 1;
        if self.json {
            let violations = findings.iter().map(|finding| {
                let violation = finding.violation();
                Item { call: finding.call(), tool: violation.next(), rule: violation.rule() }
            });
            serde_json::to_writer(&mut self.out, &Line { id, violations: violations.collect() })?;
            return writeln!(self.out);
        }
        if findings.is_empty() {
            return Ok(());
        }
        self.flagged += 1;
        let id = id.as_str().map_or_else(|| id.to_string(), str::to_owned);
        writeln!(self.out, "{}", id.escape_debug())?;
        for finding in findings {
            let (call, violation) = (finding.call(), finding.violation());
            let rule = match violation.check() {
                Some(check) => format!("{} {check}", violation.rule()),
                None => violation.rule().to_string(),
            };
            writeln!(
                self.out,
                "  call {call}, {} [{rule}]: {}",
                violation.next(),
                violation.reason()
            )?;
            *self.by_rule.entry(rule).or_default() += 1;
        }
        writeln!(self.out)
    }

    pub fn finish(mut self, skipped: usize) -> io::Result<()> {
        if !self.json {
            writeln!(
                self.out,
                "conversations: {} audited, {} with violations, {skipped} unreadable",
                self.conversations, self.flagged
            )?;
            for (rule, count) in &self.by_rule {
                writeln!(self.out, "  {rule}: {count}")?;
            }
        }
        self.out.flush()
    }
}
