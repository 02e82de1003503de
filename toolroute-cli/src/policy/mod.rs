//! A policy file, read and checked.

mod build;
mod expression;
pub mod field;
mod file;
mod mistake;
mod paths;

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use toml::de::DeTable;
use toolroute::{Call, Graph, Rule, Violation};

pub use self::build::{OTHERS, PATHS_CHECK, Tool, header};
use self::expression::NOT_ALLOWED;
use self::mistake::Mistake;
use crate::failure::{Failure, excerpt};

/// A log that is given in a policy's place should be an error, and not fill the memory.
const MAX_BYTES: u64 = 16 << 20;
/// How many legal tools a refusal names.
const LEGAL_SHOWN: usize = 50;
/// What the description of a banned tool says.
pub const NEVER_ALLOWED: &str = "The policy does not allow this tool.";

pub struct Policy {
    pub graph: Graph,
    /// Those with a table, in the file's order.
    pub tools: Vec<Tool>,
    pub allows_others: bool,
    numbers: HashMap<String, usize>,
    must_call: Vec<String>,
}

impl Policy {
    pub fn load(path: &Path) -> Result<Self, Failure> {
        let shown = path.display().to_string();
        Self::read(&shown, File::open(path).map_err(|why| unreadable(&shown, why))?)
    }

    /// `shown` is what errors call the file.
    pub fn read(shown: &str, file: impl Read) -> Result<Self, Failure> {
        let source = text_of(file).map_err(|why| unreadable(shown, why))?;
        let fail = |status, mistakes: Vec<Mistake>| {
            let rendered: Vec<_> = mistakes.iter().map(|it| it.render(shown, &source)).collect();
            Failure::rendered(status, rendered.join("\n\n"))
        };
        let table = DeTable::parse(&source)
            .map_err(|error| fail(Failure::TROUBLE, vec![not_toml(&error, &source)]))?;
        let file = file::read(table.get_ref()).map_err(|it| fail(Failure::BROKEN_RULE, it))?;
        let (graph, tools) =
            build::build(&file, &source).map_err(|it| fail(Failure::BROKEN_RULE, vec![it]))?;
        let numbers = tools.iter().enumerate().map(|(at, tool)| (tool.name.clone(), at)).collect();
        let must_call = file.must_call.iter().map(|rule| rule.text.trim().to_owned()).collect();
        Ok(Self { graph, tools, allows_others: file.allows_others, numbers, must_call })
    }

    pub fn tool(&self, name: &str) -> Option<&Tool> {
        self.numbers.get(name).map(|&number| &self.tools[number])
    }

    /// A call as the graph must see it: with its paths in one spelling, or as one of the others.
    pub fn as_judged<'a>(&self, name: &'a str, arguments: &'a str) -> Call<'a> {
        match self.tool(name) {
            Some(tool) => Call::new(
                "",
                name,
                tool.paths.respell(arguments).map_or(arguments.into(), Cow::Owned),
            ),
            None => Call::new("", if self.allows_others { OTHERS } else { name }, arguments),
        }
    }

    /// The tool that the guard finds inside a wrapper such as `functions.search`, or else `name`.
    pub fn unwrapped<'a>(&'a self, name: &'a str) -> &'a str {
        if self.tool(name).is_some() || !name.contains(['.', ':', '<']) {
            return name;
        }
        let found = match pollster::block_on(self.graph.run().admit(Call::new("", name, "{}"))) {
            Ok(permit) => self.tool(permit.call().name()),
            Err(outcome) => self.tool(outcome.name()),
        };
        found.map_or(name, |tool| &tool.name)
    }

    /// What the model reads when its call of `name` is refused for `reason`. `has_others` tells
    /// whether the server has any tool without a table.
    pub fn refusal(
        &self,
        violation: &Violation,
        name: &str,
        reason: &str,
        has_others: bool,
    ) -> String {
        let legal = violation.legal_next().iter().filter_map(|name| match self.tool(name) {
            Some(tool) => (!tool.is_banned()).then_some(&**name),
            None => has_others.then_some("any tool without rules"),
        });
        let legal: Vec<_> = legal.collect();
        let legal = match legal.split_at(legal.len().min(LEGAL_SHOWN)) {
            ([], _) => "No tool is legal now".to_owned(),
            (all, []) => format!("Legal now: {}", all.join(", ")),
            (shown, rest) => format!("Legal now: {} and {} more", shown.join(", "), rest.len()),
        };
        let stop = if reason.ends_with(['.', '!', '?']) { "" } else { "." };
        format!("Error: `{}` was not run: {reason}{stop} {legal}.", excerpt(name))
    }

    /// Why a call was refused. The guard checks paths after `requires`, whose advice is to make
    /// another call with the same path. If the path is at fault, that call would be refused too.
    pub fn reason(&self, violation: &Violation, name: &str, arguments: &str) -> String {
        // The guard knows only the tools with a table, and would deny that this one exists.
        if violation.rule() == Rule::UnknownTool {
            return NOT_ALLOWED.to_owned();
        }
        let tool = self.tool(name).filter(|_| violation.rule() == Rule::Requires);
        let fault = tool.and_then(|tool| {
            let judged = serde_json::from_str(self.as_judged(name, arguments).arguments()).ok()?;
            tool.paths.check(&judged).err()
        });
        fault.unwrap_or_else(|| violation.reason().to_owned())
    }

    /// The tool's rules other than its edges, as sentences for a model.
    pub fn describe_rules(&self, tool: &Tool) -> Vec<String> {
        if tool.is_banned() {
            return vec![NEVER_ALLOWED.to_owned()];
        }
        let paths: Vec<_> = tool.paths.fields.iter().map(|field| format!("`{field}`")).collect();
        let said = self.graph.describe_rules(&tool.name).into_iter().map(|sentence| {
            if sentence.contains(&format!("check `{PATHS_CHECK}`")) {
                return format!("Give {} as an absolute path.", paths.join(" and "));
            }
            let check = tool.checks.iter().find(|(label, _)| sentence.contains(label));
            check.map_or(sentence.clone(), |(label, it)| sentence.replace(label, &it.text))
        });
        let approval = tool.approval.then_some("The user is asked to approve each call.");
        let owed = self.must_call.contains(&tool.name);
        let owed =
            owed.then_some("It must succeed before the run ends or you give your final answer.");
        said.chain(approval.into_iter().chain(owed).map(str::to_owned)).collect()
    }
}

fn unreadable(shown: &str, why: impl Display) -> Failure {
    Failure::trouble(format!("cannot read {shown}: {why}"))
}

fn text_of(file: impl Read) -> Result<String, String> {
    let mut bytes = Vec::new();
    crate::text::decoded(file)
        .and_then(|it| it.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|it| it.to_string())?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(format!("a policy may be {} MiB long at most", MAX_BYTES >> 20));
    }
    let text = String::from_utf8(bytes).map_err(|error| {
        let before = &error.as_bytes()[..error.utf8_error().valid_up_to()];
        let line = before.split(|byte| *byte == b'\n').count();
        format!("line {line} is not UTF-8; save the file as UTF-8 or UTF-16")
    })?;
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn not_toml(error: &toml::de::Error, source: &str) -> Mistake {
    let mistake =
        Mistake::new(error.span().unwrap_or(0..0), format!("invalid TOML: {}", error.message()));
    let line = source[..mistake.span.start].matches('\n').count();
    match source.lines().nth(line).unwrap_or_default() {
        line if error.message() == "duplicate key" && !line.trim_start().starts_with('[') => {
            mistake.help("give an option once; several rules go in a list: `[\"…\", \"…\"]`")
        }
        line if line.contains(['“', '”', '‘', '’']) => {
            mistake.help("replace the curly quotes with `\"`")
        }
        line if line.contains("within \"") => {
            mistake.help("a time needs no quotes here: `within 10m`")
        }
        line if line.contains('\\') => mistake.help("put text with a backslash in single quotes"),
        _ => mistake,
    }
}
