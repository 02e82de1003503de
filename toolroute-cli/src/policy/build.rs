//! Hands a file's rules to the library, and finds the place of what the library rejects.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use toolroute::{Graph, GraphBuilder, GraphError};
use unicode_normalization::is_nfc;

use super::expression::Expression;
use super::field::Field;
use super::file::{self, File, Kind, Targets};
use super::mistake::{Item, Mistake};
use super::paths::Paths;

/// Under `others = "allow"`, the tool of the graph that stands for all those without a table.
pub const OTHERS: &str = "any_other_tool";
/// The name of the check that a tool's paths are absolute.
pub const PATHS_CHECK: &str = "absolute_paths";

const MUST_CALL_FORM: &str = r#"must_call = "run_tests after edit""#;
const ENSURE_FORM: &str = r#"ensure = "review since edit before commit""#;

/// What the command knows about a tool beyond its place in the graph.
pub struct Tool {
    pub name: String,
    /// It is not `anytime`.
    pub is_step: bool,
    pub is_terminal: bool,
    pub approval: bool,
    pub title: Option<String>,
    pub description: Option<String>,
    /// Each check, with its name in the graph.
    pub checks: Vec<(String, Arc<Expression>)>,
    /// All that rules and checks read.
    pub fields: Vec<Field>,
    pub paths: Paths,
}

impl Tool {
    /// Whether it has `check = "false"`, which no call passes.
    pub fn is_banned(&self) -> bool {
        self.checks.iter().any(|(_, check)| check.is_ban())
    }
}

pub fn build(file: &File, source: &str) -> Result<(Graph, Vec<Tool>), Mistake> {
    let mut builder = declare(file)?;
    let mut tools = Vec::new();
    for (number, tool) in file.tools.iter().enumerate() {
        let (name, mut checks) = (&tool.name.text, Vec::new());
        for (kind, rule) in &tool.rules {
            builder = match kind {
                Kind::Check => {
                    let check = Arc::new(Expression::compile(rule, source)?);
                    let label = format!("cel-{number}-{}-check", checks.len());
                    let waiver = if check.else_approval { " else approval" } else { "" };
                    let spelt = format!("{label}{waiver}");
                    checks.push((label, Arc::clone(&check)));
                    builder.check(name, &spelt, move |input| check.evaluate(input))
                }
                _ => with_rule(builder, name, *kind, &rule.text),
            };
        }
        tools.push(Tool {
            name: name.clone(),
            is_step: !matches!(tool.next, Targets::Anytime),
            is_terminal: matches!(&tool.next, Targets::Listed(_, next) if next.is_empty()),
            approval: tool.approval,
            title: tool.title.clone(),
            description: tool.description.clone(),
            fields: checks.iter().flat_map(|(_, check)| check.fields.clone()).collect(),
            checks,
            paths: Paths::default(),
        });
    }
    let finish = |builder: GraphBuilder| builder.build().map_err(|it| locate(&it, file, source));
    // Which tools have paths to check is known only once the rules are linked.
    let graph = finish(builder.clone())?;
    for tool in &mut tools {
        tool.fields.extend(graph.fields_read(&tool.name).into_iter().map(Field::parse));
    }
    assign_paths(file, &mut tools)?;
    refuse_decomposed(file, &tools)?;
    for tool in tools.iter().filter(|tool| !tool.paths.fields.is_empty()) {
        let paths = tool.paths.clone();
        builder = builder.check(&tool.name, PATHS_CHECK, move |input| paths.check(input));
    }
    Ok((finish(builder)?, tools))
}

/// Adds a rule that the library reads. It leaves out a check, which is CEL.
fn with_rule(builder: GraphBuilder, tool: &str, kind: Kind, rule: &str) -> GraphBuilder {
    match kind {
        Kind::Requires => builder.requires(tool, rule),
        Kind::NotAfter => builder.not_after(tool, rule),
        Kind::MaxCalls => builder.max_calls(tool, rule),
        Kind::MaxAttempts => builder.max_attempts(tool, rule),
        Kind::MaxSum => builder.max_sum(tool, rule),
        Kind::Check => builder,
    }
}

/// The tools with their edges and flags, and the rules of the whole policy.
fn declare(file: &File) -> Result<GraphBuilder, Mistake> {
    fn names(items: &[Item]) -> impl Iterator<Item = &str> {
        items.iter().map(|item| &*item.text)
    }
    let mut builder = Graph::builder(file.name.as_ref().map_or("policy", |name| &name.text));
    for tool in &file.tools {
        let name = &tool.name.text;
        if file.allows_others && name == OTHERS {
            let message = format!("`{OTHERS}` stands for the tools that `others` allows");
            return Err(Mistake::new(tool.name.span.clone(), message).help("remove this table"));
        }
        builder = match &tool.next {
            Targets::Any => builder.tool_any(name),
            Targets::Anytime => builder.tool_anytime(name),
            Targets::Listed(_, next) => builder.tool(name, names(next)),
        };
        builder = if tool.read_only { builder.read_only(name) } else { builder };
        builder = if tool.approval { builder.approval(name) } else { builder };
    }
    if file.allows_others {
        builder = builder.tool_anytime(OTHERS);
    }
    builder = match &file.entry {
        Some(Targets::Listed(_, entries)) => builder.entry(names(entries)),
        Some(_) => builder.entry_any(),
        None => builder,
    };
    builder = names(&file.must_call).fold(builder, GraphBuilder::must_call);
    file.ensure.iter().try_fold(builder, |builder, rule| {
        let (before, after) = halves(rule).ok_or_else(|| {
            Mistake::new(rule.span.clone(), "an `ensure` needs `before` and one tool after it")
                .help("write `a before b`, or `a since b before c`")
        })?;
        Ok(builder.ensure(&before, after))
    })
}

fn halves(ensure: &Item) -> Option<(String, &str)> {
    match &ensure.text.split_whitespace().collect::<Vec<_>>()[..] {
        [before @ .., "before", after] if !before.is_empty() => Some((before.join(" "), after)),
        _ => None,
    }
}

fn assign_paths(file: &File, tools: &mut [Tool]) -> Result<(), Mistake> {
    let root = file.root.as_ref().map(|root| match PathBuf::from(&root.text) {
        _ if file.paths.is_empty() => Err(Mistake::new(root.span.clone(), "`root` has no effect")
            .help("say which arguments are paths, as in `paths = [\"path\"]`")),
        path if path.has_root() => Ok(path),
        _ => Err(Mistake::new(root.span.clone(), "`root` must be an absolute path")
            .help("give the folder in which the server looks for relative paths")),
    });
    let root = root.transpose()?;
    for item in &file.paths {
        let (path, mut is_read) = (Field::parse(&item.text), false);
        for tool in tools.iter_mut().filter(|it| it.fields.iter().any(|it| it.overlaps(&path))) {
            tool.paths.fields.push(path.clone());
            tool.paths.root.clone_from(&root);
            is_read = true;
        }
        if !is_read || path.in_output {
            let read: Vec<_> =
                tools.iter().flat_map(|it| &it.fields).map(Field::to_string).collect();
            let message = format!("no rule or check reads an argument `{}`", item.text);
            return Err(Mistake::new(item.span.clone(), message)
                .help("remove it from `paths`")
                .suggest(
                    &item.text,
                    read.iter().map(String::as_str).filter(|it| *it != item.text),
                ));
        }
    }
    Ok(())
}

/// Checks see paths in composed form, so text in any other form would never match.
fn refuse_decomposed(file: &File, tools: &[Tool]) -> Result<(), Mistake> {
    let with_paths = file.tools.iter().zip(tools).filter(|(_, it)| !it.paths.fields.is_empty());
    let mut rules = with_paths.flat_map(|(tool, _)| &tool.rules);
    rules.find(|(kind, it)| *kind == Kind::Check && !is_nfc(&it.text)).map_or(Ok(()), |(_, it)| {
        let message = "this check has a decomposed character, which no path will match";
        Err(Mistake::new(it.span.clone(), message)
            .help("type its accented letters again; paths are compared in Unicode's form NFC"))
    })
}

fn locate(error: &GraphError, file: &File, source: &str) -> Mistake {
    if let Some(mistake) = lacks_name(error, file) {
        return mistake;
    }
    let tool = file.tools.iter().find(|tool| Some(&*tool.name.text) == error.tool());
    let entries = file.entry.iter().flat_map(Targets::items);
    let mut items: Vec<&Item> = match tool {
        Some(_) => Vec::new(),
        None => entries.chain(&file.must_call).chain(&file.ensure).collect(),
    };
    // An invalid name comes without a tool, and may stand anywhere.
    for tool in tool.map_or(&file.tools[..], std::slice::from_ref) {
        let rules = tool.rules.iter().filter(|(kind, _)| *kind != Kind::Check).map(|(_, it)| it);
        items.extend([&tool.name].into_iter().chain(tool.next.items()).chain(rules));
    }
    let is_rule = |item: &&&Item| {
        let ensure = halves(item).map(|(a, b)| [format!("{a} before {b}"), a]);
        error.rule().is_some_and(|it| item.text == it || ensure.iter().flatten().any(|e| e == it))
    };
    let rule = items.iter().find(is_rule).copied();
    // Only the rules of a tool may end in `else approval`.
    if let Some(slip) = tool.and(rule).and_then(|rule| rule.misspelt_waiver(source)) {
        return slip;
    }
    if let Some(mistake) = rule.and_then(|rule| unparsed(error, rule, file, tool)) {
        return mistake;
    }
    let name = error.name().and_then(|name| {
        let place = |item: &Item| {
            item.find(name, source).or((item.text == name).then(|| item.span.clone()))
        };
        rule.into_iter().chain(items.iter().copied()).find_map(place)
    });
    let span = name.or(rule.or(tool.map(|it| &it.name)).map(|it| it.span.clone()));
    let (text, span) = (error.to_string(), span.unwrap_or_else(|| whole_policy(file)));
    let (message, fix) = match text.rsplit_once(": ") {
        Some((message, fix)) if !fix.contains("->") => (message, Some(fix)),
        _ => (&*text, None),
    };
    let mistake = Mistake::new(span, message);
    match (error.name(), fix) {
        (Some(name), _) if !message.ends_with("valid tool name") => mistake
            .help(format!("every tool that a rule names needs its table: add `{}`", header(name)))
            .suggest(name, file.tools.iter().map(|tool| &*tool.name.text)),
        _ if file.tools.is_empty() => mistake.help("give each tool a table: `[tools.NAME]`"),
        (_, Some(fix)) => mistake.help(fix),
        (_, None) => mistake,
    }
}

/// If `rule` could not be parsed: why not, with a valid form of its option.
fn unparsed(
    error: &GraphError,
    rule: &Item,
    file: &File,
    tool: Option<&file::Tool>,
) -> Option<Mistake> {
    let text = error.to_string();
    let (_, why) = text.rsplit_once("` is invalid: ")?;
    let (rule, form) = match tool {
        Some(tool) => {
            // The same text may stand under two options, and be valid under one of them.
            let (kind, rule) = tool.rules.iter().find(|(kind, it)| {
                let name = &tool.name.text;
                let alone =
                    with_rule(Graph::builder("policy").tool_any(name), name, *kind, &it.text);
                it.text == rule.text && alone.build().is_err_and(|it| it == *error)
            })?;
            (rule, kind.form())
        }
        None if file.must_call.iter().any(|it| it.span == rule.span) => (rule, MUST_CALL_FORM),
        None => (rule, ENSURE_FORM),
    };
    let help = match why.contains("limit of 0") {
        true => r#"to ban the tool, write `check = "false"` instead"#.to_owned(),
        false => format!("a valid form is `{form}`"),
    };
    Some(Mistake::new(rule.span.clone(), &text).help(help))
}

/// For a rule that stops short, as `a since` does. The library finds an empty name there, and does
/// not say in which rule.
fn lacks_name(error: &GraphError, file: &File) -> Option<Mistake> {
    let is_empty_name = |error: &GraphError| error.name() == Some("");
    if !is_empty_name(error) {
        return None;
    }
    let alone = || Graph::builder("policy").tool_any("tool");
    let rules = file.tools.iter().flat_map(|tool| &tool.rules);
    let rules =
        rules.map(|(kind, it)| (it, kind.form(), with_rule(alone(), "tool", *kind, &it.text)));
    let owed = file.must_call.iter().map(|it| (it, MUST_CALL_FORM, alone().must_call(&it.text)));
    let claims = file
        .ensure
        .iter()
        .filter_map(|it| Some((it, ENSURE_FORM, alone().ensure(&halves(it)?.0, "tool"))));
    rules.chain(owed).chain(claims).find_map(|(rule, form, builder)| {
        builder.build().err().filter(is_empty_name)?;
        let mistake = Mistake::new(rule.span.clone(), "a tool's name is missing from this rule");
        Some(mistake.help(format!("a valid form is `{form}`")))
    })
}

fn whole_policy(file: &File) -> Range<usize> {
    match &file.entry {
        Some(Targets::Listed(key, _)) => key.span.clone(),
        _ => file
            .tools
            .first()
            .map(|it| &it.name)
            .or(file.name.as_ref())
            .map_or(0..0, |it| it.span.clone()),
    }
}

/// The line that opens the table of a tool with a valid name.
pub fn header(name: &str) -> String {
    if name.contains(['.', '/']) {
        format!("[tools.\"{name}\"]")
    } else {
        format!("[tools.{name}]")
    }
}
