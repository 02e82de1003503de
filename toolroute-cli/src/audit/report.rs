//! Writes findings for people, or as JSON lines.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::Value;

use super::replay::{Flag, Replay};
use crate::failure::{count, excerpt};
use crate::json::quote;

pub struct Report<W> {
    out: W,
    is_json: bool,
    conversations: usize,
    calls: usize,
    other_calls: usize,
    approvals: usize,
    /// Conversations with a violation.
    pub flagged: usize,
    by_rule_and_tool: BTreeMap<(String, String), usize>,
}

impl<W: Write> Report<W> {
    pub fn new(out: W, is_json: bool) -> Self {
        let by_rule_and_tool = BTreeMap::new();
        Self {
            out,
            is_json,
            conversations: 0,
            calls: 0,
            other_calls: 0,
            approvals: 0,
            flagged: 0,
            by_rule_and_tool,
        }
    }

    pub fn has_lines_for(&self, replay: &Replay<'_>) -> bool {
        self.is_json || !replay.violations.is_empty() || !replay.approvals.is_empty()
    }

    pub fn add(&mut self, id: &Value, replay: &Replay<'_>) -> io::Result<()> {
        self.conversations += 1;
        self.calls += replay.calls;
        self.other_calls += replay.other_calls;
        self.approvals += replay.approvals.len();
        self.flagged += usize::from(!replay.violations.is_empty());
        if self.is_json {
            let approvals = match &*replay.approvals {
                [] => String::new(),
                flags => format!(r#", "approvals": [{}]"#, to_json(flags)),
            };
            return writeln!(
                self.out,
                r#"{{"id": {id}, "violations": [{}]{approvals}}}"#,
                to_json(&replay.violations)
            );
        }
        if !self.has_lines_for(replay) {
            return Ok(());
        }
        writeln!(
            self.out,
            "{}",
            excerpt(&id.as_str().map_or_else(|| id.to_string(), str::to_owned))
        )?;
        let approvals = replay.approvals.iter().map(|flag| (flag, ", would ask for approval"));
        let mut lines: Vec<_> =
            replay.violations.iter().map(|it| (it, "")).chain(approvals).collect();
        lines.sort_by_key(|(flag, _)| flag.call);
        for (Flag { call, tool, rule, reason, was_refused }, remark) in lines {
            let fate = if *was_refused { ", refused by the proxy" } else { "" };
            writeln!(self.out, "  call {call}, {tool} [{rule}{remark}{fate}]: {reason}")?;
        }
        for flag in &replay.violations {
            *self.by_rule_and_tool.entry((flag.rule.clone(), flag.tool.clone())).or_default() += 1;
        }
        writeln!(self.out)
    }

    pub fn finish(&mut self, unreadable: usize) -> io::Result<()> {
        if !self.is_json {
            let (conversations, calls) =
                (count(self.conversations, "conversation"), count(self.calls, "call"));
            let violations = count(self.by_rule_and_tool.values().sum(), "violation");
            write!(
                self.out,
                "{conversations}, {calls}: {violations} in {}",
                count(self.flagged, "conversation")
            )?;
            if self.approvals > 0 {
                write!(self.out, ", {} for approval", count(self.approvals, "reason"))?;
            }
            if unreadable > 0 {
                write!(self.out, ", {unreadable} unreadable")?;
            }
            writeln!(self.out)?;
            if self.other_calls > 0 {
                let calls = count(self.other_calls, "call");
                writeln!(self.out, "{calls} went to tools that the policy has no table for")?;
            }
            self.table()?;
        }
        self.out.flush()
    }

    fn table(&mut self) -> io::Result<()> {
        let mut rows: Vec<_> = self.by_rule_and_tool.iter().collect();
        rows.sort_by_key(|(_, violations)| Reverse(**violations));
        let Some(width) = rows.iter().map(|((_, tool), _)| tool.chars().count().max(4)).max()
        else {
            return Ok(());
        };
        writeln!(self.out, "\n{:12}  {:width$}  violations", "rule", "tool")?;
        rows.iter().try_for_each(|((rule, tool), number)| {
            writeln!(self.out, "{rule:12}  {tool:width$}  {number:10}")
        })
    }
}

fn to_json(flags: &[Flag]) -> String {
    let item = |Flag { call, tool, rule, .. }: &Flag| {
        format!(r#"{{"call": {call}, "tool": {}, "rule": {}}}"#, quote(tool), quote(rule))
    };
    flags.iter().map(item).collect::<Vec<_>>().join(", ")
}
