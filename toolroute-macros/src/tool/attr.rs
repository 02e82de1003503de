//! The options of `#[tool(..)]`.

use proc_macro2::{Ident, Span, TokenStream};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Expr, LitInt, LitStr, Member, Pat, Path, Result, Token, token};

use crate::names::{self, Krate};
use crate::options::{self, Report, equals, keyword};

const OPTIONS: &[&str] = &[
    "next",
    "anytime",
    "name",
    "description",
    "requires",
    "not_after",
    "max_calls",
    "narrow",
    "approval",
    "external",
    "read_only",
    "crate",
];

#[derive(Default)]
pub(crate) struct ToolOptions {
    /// `None` if it is missing or could not be read.
    pub(super) next: Option<Next>,
    pub(super) name: Option<LitStr>,
    pub(super) description: Option<Expr>,
    /// Each item, as its alternatives.
    pub(super) requires: Vec<Vec<Watched>>,
    pub(super) not_after: Vec<Watched>,
    pub(super) max_calls: Vec<Limit>,
    pub(super) narrow: Option<Narrow>,
    pub(super) approval: bool,
    pub(super) external: bool,
    pub(super) read_only: bool,
    pub(super) krate: Krate,
}

pub(super) enum Next {
    Listed(Vec<Path>),
    Any,
    Anytime,
}

/// `GetOrder(id = order_id)`.
pub(super) struct Watched {
    pub(super) tool: Path,
    /// The other tool's field, then this tool's.
    pub(super) keys: Vec<(Field, Field)>,
}

/// `1 per order_id`.
pub(super) struct Limit {
    pub(super) calls: u32,
    pub(super) keys: Vec<Field>,
}

/// `order.id`, `output` or `output.id`.
#[derive(Clone)]
pub(super) struct Field {
    pub(super) in_output: bool,
    pub(super) members: Vec<Member>,
    pub(super) span: Span,
}

pub(super) struct Narrow {
    pub(super) span: Span,
    pub(super) arms: Vec<Arm>,
}

/// `Verdict::Rejected if late => [Search]`.
pub(super) struct Arm {
    pub(super) pattern: Pat,
    pub(super) guard: Option<Expr>,
    pub(super) tools: Vec<Path>,
}

impl ToolOptions {
    pub(crate) fn parse(tokens: TokenStream, report: &mut Report) -> Self {
        let mut this = Self::default();
        report.options(tokens, OPTIONS, |report, name, span, input| {
            this.option(report, name, span, input)
        });
        if this.next.is_none() && report.is_clean() {
            let message = "this tool needs `next`, to say what may follow it: `next = [Review]`, `next = any`, or `next = []` to end the run";
            report.error(Span::call_site(), message);
        }
        this.check_narrow(report);
        this
    }

    fn option(
        &mut self,
        report: &mut Report,
        name: &str,
        span: Span,
        input: ParseStream<'_>,
    ) -> Result<()> {
        if matches!(name, "anytime" | "approval" | "external" | "read_only") {
            if input.peek(Token![=]) {
                return Err(Error::new(
                    span,
                    format!("`{name}` takes no value: write just `{name}`"),
                ));
            }
        } else {
            equals(input, name, span)?;
        }
        match name {
            "next" | "anytime" if self.next.is_some() => {
                return Err(Error::new(
                    span,
                    "`anytime` stands in place of `next`: keep one of them",
                ));
            }
            "next" => {
                self.next = Some(report.tools_or_any(input, name)?.map_or(Next::Any, Next::Listed))
            }
            "anytime" => self.next = Some(Next::Anytime),
            "name" => self.name = Some(input.parse()?),
            "description" => self.description = Some(input.parse()?),
            "requires" => {
                self.requires =
                    report.list_with(input, "requires = [GetOrder(order_id)]", alternatives)?
            }
            "not_after" => {
                self.not_after = report.list(input, "not_after = [Ship(order_id)]", forbidden)?
            }
            "max_calls" if input.peek(token::Bracket) => {
                self.max_calls = report.list(input, "", Limit::parse)?
            }
            "max_calls" => self.max_calls = vec![input.parse()?],
            "narrow" => self.narrow = Some(Narrow { span, arms: arms(report, input)? }),
            "approval" => self.approval = true,
            "read_only" => self.read_only = true,
            "external" => self.external = true,
            _ => self.krate = Krate(Some(Path::parse_mod_style(input)?)),
        }
        Ok(())
    }

    fn check_narrow(&mut self, report: &mut Report) {
        let Some(narrow) = &mut self.narrow else { return };
        let next = match &self.next {
            Some(Next::Listed(next)) if !next.is_empty() => next,
            Some(Next::Any) | None => return,
            Some(_) => {
                return report
                    .error(narrow.span, "this tool has no successors to narrow: remove `narrow`");
            }
        };
        let next: Vec<_> = next.iter().map(names::spelling).collect();
        for arm in &mut narrow.arms {
            arm.tools.retain(|tool| {
                let name = names::spelling(tool);
                if !next.contains(&name) {
                    let message = format!("`{name}` is not in this tool's `next = [{}]`, and a result can only narrow that list: add it there, or remove it here", next.join(", "));
                    report.error_at(tool, message);
                }
                next.contains(&name)
            });
        }
    }
}

/// `A | B`. A `#[cfg]` stands on one alternative, so that the others still bind.
fn alternatives(report: &mut Report, input: ParseStream<'_>) -> Result<Option<Vec<Watched>>> {
    let (span, mut kept, mut written) = (input.span(), Vec::new(), 0);
    while written == 0 || input.parse::<Option<Token![|]>>()?.is_some() {
        let is_on = report.is_on(input)?;
        kept.extend(is_on.then_some(input.parse()?));
        written += 1;
    }
    if kept.is_empty() && written > 1 {
        let message = "`#[cfg]` has removed every alternative of this requirement, so nothing could meet it: keep one";
        return Err(Error::new(span, message));
    }
    Ok(Some(kept).filter(|kept| !kept.is_empty()))
}

fn forbidden(input: ParseStream<'_>) -> Result<Watched> {
    let watched = input.parse()?;
    match input.peek(Token![|]) {
        true => Err(input.error(
            "any one tool in `not_after` is enough to refuse the call: separate them with `,`",
        )),
        false => Ok(watched),
    }
}

fn arms(report: &mut Report, input: ParseStream<'_>) -> Result<Vec<Arm>> {
    const EXPECTED: &str =
        "expected patterns on the output, as in `narrow = { Verdict::Rejected => [Search] }`";
    let span = input.span();
    if !input.peek(token::Brace) {
        return Err(Error::new(span, EXPECTED));
    }
    let content;
    syn::braced!(content in input);
    let mut arms = Vec::new();
    while !content.is_empty() {
        let pattern = Pat::parse_multi_with_leading_vert(&content)?;
        let guard = content.parse::<Option<Token![if]>>()?.map(|_| content.parse()).transpose()?;
        content.parse::<Token![=>]>()?;
        arms.push(Arm { pattern, guard, tools: report.tools(&content, "narrow")? });
        content.parse::<Option<Token![,]>>()?;
    }
    if arms.is_empty() { Err(Error::new(span, EXPECTED)) } else { Ok(arms) }
}

impl Parse for Watched {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let tool = options::tool(input)?;
        let keys = match input.peek(token::Paren) {
            true => in_parentheses(input, |input| {
                let theirs: Field = input.parse()?;
                let mine = input
                    .parse::<Option<Token![=]>>()?
                    .map_or_else(|| Ok(theirs.clone()), |_| input.parse())?;
                Ok((theirs, mine.of_this_call()?))
            })?,
            false => Vec::new(),
        };
        if let Some((odd, _)) =
            keys.iter().find(|(theirs, _)| theirs.in_output != keys[0].0.in_output)
        {
            return Err(Error::new(
                odd.span,
                "the keys of one rule come all from the input or all from the output: write two rules",
            ));
        }
        Ok(Self { tool, keys })
    }
}

impl Parse for Limit {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let number: LitInt = input.parse().map_err(|error| {
            Error::new(
                error.span(),
                "expected a number, as in `max_calls = 3` or `max_calls = 1 per order_id`",
            )
        })?;
        let calls = number.base10_parse()?;
        if calls == 0 {
            return Err(Error::new(
                number.span(),
                "with `max_calls = 0` this tool could never run: allow at least 1, or remove it from the router",
            ));
        }
        let field = |input: ParseStream<'_>| input.parse::<Field>()?.of_this_call();
        let keys = match keyword(input, "per") {
            true if input.peek(token::Paren) => in_parentheses(input, field)?,
            true => vec![field(input)?],
            false => Vec::new(),
        };
        Ok(Self { calls, keys })
    }
}

fn in_parentheses<T>(
    input: ParseStream<'_>,
    item: fn(ParseStream<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    let content;
    let parentheses = syn::parenthesized!(content in input);
    let items = Vec::from_iter(content.parse_terminated(item, Token![,])?);
    match items.is_empty() {
        true => Err(Error::new(
            parentheses.span.join(),
            "name a key field here, or remove the parentheses",
        )),
        false => Ok(items),
    }
}

impl Parse for Field {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let first: Ident = input
            .parse()
            .map_err(|error| Error::new(error.span(), "expected the name of a field"))?;
        let mut members = Vec::new();
        while input.parse::<Option<Token![.]>>()?.is_some() {
            members.push(input.parse()?);
        }
        let (span, in_output) = (first.span(), first == "output");
        if !in_output && (first != "input" || members.is_empty()) {
            members.insert(0, Member::Named(first));
        }
        Ok(Self { in_output, members, span })
    }
}

impl Field {
    fn of_this_call(self) -> Result<Self> {
        match self.in_output {
            true => Err(Error::new(
                self.span,
                "this call has no output yet: write `Tool(output = my_field)`, or `input.output` for a parameter of that name",
            )),
            false => Ok(self),
        }
    }

    /// As the library spells it: `input.order.id`.
    pub(super) fn path(&self) -> String {
        let root = if self.in_output { "output" } else { "input" };
        self.members.iter().fold(root.to_owned(), |path, member| match member {
            Member::Named(name) => format!("{path}.{}", name.unraw()),
            Member::Unnamed(index) => format!("{path}.{}", index.index),
        })
    }
}
