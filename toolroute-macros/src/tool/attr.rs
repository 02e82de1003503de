//! The options of `#[tool(..)]`.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Error, Expr, LitStr, Meta, Pat, Path, Result, Token, token};

use crate::grammar::{self, Alternative, Item, Limit, Watched};
use crate::names::{self, Krate};
use crate::options::{Report, equals};

const OPTIONS: &[&str] = &[
    "next",
    "anytime",
    "name",
    "title",
    "description",
    "type",
    "requires",
    "not_after",
    "max_calls",
    "max_attempts",
    "max_sum",
    "check",
    "remember",
    "narrow",
    "approval",
    "external",
    "read_only",
    "error_chain",
    "crate",
];

#[derive(Default)]
pub(crate) struct ToolOptions {
    /// `None` if it is missing or could not be read.
    pub(super) next: Option<Next>,
    pub(super) name: Option<LitStr>,
    pub(super) title: Option<Expr>,
    pub(super) description: Option<Expr>,
    /// The name of the type that is declared for a function.
    pub(super) type_name: Option<Ident>,
    /// Each item, as its alternatives.
    pub(super) requires: Vec<Item<Vec<Alternative>>>,
    pub(super) not_after: Vec<Item<Watched>>,
    pub(super) max_calls: Vec<Item<Limit>>,
    pub(super) max_attempts: Vec<Item<Limit>>,
    pub(super) max_sum: Vec<Item<Limit>>,
    pub(super) check: Vec<Item<Path>>,
    pub(super) remember: Vec<Path>,
    pub(super) narrow: Option<Narrow>,
    pub(super) approval: bool,
    pub(super) external: bool,
    pub(super) read_only: bool,
    pub(super) error_chain: bool,
    pub(super) krate: Krate,
}

pub(super) enum Next {
    Listed(Vec<Path>),
    Any,
    Anytime,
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
        Self::parse_at(tokens, Span::call_site(), report)
    }

    /// `attribute` is where to report an option that is missing.
    pub(super) fn parse_at(tokens: TokenStream, attribute: Span, report: &mut Report) -> Self {
        let mut this = Self::default();
        report.options(tokens, OPTIONS, |report, name, span, input| {
            this.option(report, name, span, input)
        });
        if this.next.is_none() && report.is_clean() {
            let message = "this tool needs `next`, to say what may follow it: `next = [Review]`, `next = any`, or `next = []` to end the run";
            report.error(attribute, message);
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
        if matches!(name, "anytime" | "approval" | "external" | "read_only" | "error_chain") {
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
            "title" => self.title = Some(input.parse()?),
            "description" => self.description = Some(input.parse()?),
            "type" => self.type_name = Some(type_name(input)?),
            "requires" => {
                self.requires = report.list_with(
                    input,
                    "requires = [GetOrder(order_id)]",
                    grammar::requirement,
                )?
            }
            "not_after" => {
                self.not_after =
                    report.list(input, "not_after = [Ship(order_id)]", grammar::forbidden)?
            }
            "max_calls" => {
                self.max_calls = report.one_or_list(input, |input| grammar::limit(input, name))?
            }
            "max_attempts" => {
                self.max_attempts =
                    report.one_or_list(input, |input| grammar::limit(input, name))?
            }
            "max_sum" => {
                self.max_sum = report.one_or_list(input, |input| grammar::limit(input, name))?
            }
            "check" => self.check = report.one_or_list(input, check)?,
            "remember" => self.remember = report.one_or_list(input, keeper)?,
            "narrow" => self.narrow = Some(Narrow { span, arms: arms(report, input)? }),
            "approval" => self.approval = true,
            "read_only" => self.read_only = true,
            "error_chain" => self.error_chain = true,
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

/// The options of several `#[tool(..)]` attributes, as one list.
pub(super) fn joined<'a>(marks: impl IntoIterator<Item = &'a Meta>) -> TokenStream {
    let lists = marks.into_iter().filter_map(|mark| mark.require_list().ok());
    let mut options = TokenStream::new();
    for list in lists.map(|list| &list.tokens).filter(|list| !list.is_empty()) {
        let has_comma = matches!(list.clone().into_iter().last(), Some(TokenTree::Punct(last)) if last.as_char() == ',');
        options.extend(if has_comma { quote!(#list) } else { quote!(#list,) });
    }
    options
}

/// The options of an `impl` block, which takes only `crate`. The others go `elsewhere`.
pub(super) fn only_crate(tokens: TokenStream, elsewhere: &str, report: &mut Report) -> Krate {
    let parser = |input: ParseStream<'_>| {
        let mut krate = Krate::default();
        while !input.is_empty() {
            if input.peek(Token![crate]) && input.peek2(Token![=]) && krate.0.is_none() {
                let _: (Token![crate], Token![=]) = (input.parse()?, input.parse()?);
                krate.0 = Some(Path::parse_mod_style(input)?);
                input.parse::<Option<Token![,]>>()?;
                continue;
            }
            let span = input.parse::<TokenTree>()?.span();
            if report.is_clean() {
                report.error(
                    span,
                    format!("an `impl` takes only the option `crate`; the others go {elsewhere}"),
                );
            }
        }
        Ok(krate)
    };
    parser.parse2(tokens).unwrap_or_else(|error| {
        if report.is_clean() {
            report.error(error.span(), error);
        }
        Krate::default()
    })
}

fn type_name(input: ParseStream<'_>) -> Result<Ident> {
    const EXPECTED: &str =
        "expected a name for the tool's type, as in `type = SendMail`, without quotes";
    let name: Ident = input.parse().map_err(|error| Error::new(error.span(), EXPECTED))?;
    // Lists of tools take a name in lower case for that of a function.
    match name.unraw().to_string().starts_with(char::is_lowercase) {
        true => {
            let fix = names::type_name(&name);
            Err(Error::new(
                name.span(),
                format!("a type's name starts with a capital: write `{fix}`"),
            ))
        }
        false => Ok(name),
    }
}

fn function(input: ParseStream<'_>) -> Result<Path> {
    const EXPECTED: &str =
        "expected the name of a function, as in `is_small` or `Seen::is_pending`";
    let path = Path::parse_mod_style(input).map_err(|error| Error::new(error.span(), EXPECTED))?;
    if input.peek(token::Paren) {
        Err(input.error("name the function, and do not call it: remove the brackets"))
    } else {
        Ok(path)
    }
}

fn check(input: ParseStream<'_>) -> Result<Item<Path>> {
    grammar::item(input, function(input)?, "only `else approval` may follow a check")
}

fn keeper(input: ParseStream<'_>) -> Result<Path> {
    let path = function(input)?;
    match names::owner(&path) {
        Some(_) => Ok(path),
        None => Err(Error::new_spanned(
            path,
            "`remember` takes a method of the memory: write `Type::function`",
        )),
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
