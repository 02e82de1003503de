//! The syntax of `router!`.

use std::collections::HashSet;

use proc_macro2::{Ident, Span, TokenStream};
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Error, LitStr, Path, Result, Token, Type, Visibility, token};

use crate::grammar::{Fresh, fresh, no_stray_word};
use crate::names::{self, Krate};
use crate::options::{self, Report, equals, keyword};

const OPTIONS: &[&str] =
    &["tools", "entry", "ensure", "must_call", "state", "memory", "name", "crate"];

pub(crate) struct Header {
    pub(super) attrs: Vec<Attribute>,
    pub(super) vis: Visibility,
    pub(super) ident: Ident,
    pub(super) body: TokenStream,
}

#[derive(Default)]
pub(crate) struct RouterOptions {
    pub(super) tools: Vec<Listed>,
    pub(super) entry: Entry,
    pub(super) ensure: Vec<(Fresh, Path)>,
    pub(super) must_call: Vec<Fresh>,
    pub(super) state: Option<Type>,
    pub(super) memory: Option<Type>,
    pub(super) name: Option<LitStr>,
    pub(super) krate: Krate,
}

/// An item of `tools`.
pub(super) enum Listed {
    Tool(Path),
    /// `..Router`
    Group(Path),
}

#[derive(Default)]
pub(super) enum Entry {
    #[default]
    Default,
    Any,
    Listed(Vec<Path>),
}

impl Parse for Header {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        const EXPECTED: &str =
            "expected a router, as in `pub CodeReview { tools = [Search, Review] }`";
        let (attrs, vis) = (input.call(Attribute::parse_outer)?, input.parse()?);
        let ident = input.parse().map_err(|error| Error::new(error.span(), EXPECTED))?;
        if !input.peek(token::Brace) {
            return Err(input.error(EXPECTED));
        }
        let content;
        syn::braced!(content in input);
        let body = content.parse()?;
        match input.is_empty() {
            true => Ok(Self { attrs, vis, ident, body }),
            false => {
                Err(input
                    .error("`router!` declares one router: use another `router!` for the next"))
            }
        }
    }
}

impl RouterOptions {
    pub(crate) fn parse(header: &Header, report: &mut Report) -> Self {
        let mut this = Self::default();
        report.options(header.body.clone(), OPTIONS, |report, name, span, input| {
            this.option(report, name, span, input)
        });
        if this.tools.is_empty() && report.is_clean() {
            let message = format!(
                "`{}` has no tools: list them, as in `tools = [Search, Review]`",
                header.ident
            );
            report.error(header.ident.span(), message);
        }
        this.tools.retain(|item| match item {
            Listed::Group(path) if path.is_ident(&header.ident) || path.is_ident("Self") => {
                report.error_at(path, "a router cannot include itself: remove this");
                false
            }
            _ => true,
        });
        this
    }

    pub(super) fn groups(&self) -> impl Iterator<Item = &Path> {
        self.tools.iter().filter_map(|item| match item {
            Listed::Group(path) => Some(path),
            Listed::Tool(_) => None,
        })
    }

    fn option(
        &mut self,
        report: &mut Report,
        name: &str,
        span: Span,
        input: ParseStream<'_>,
    ) -> Result<()> {
        equals(input, name, span)?;
        match name {
            "tools" => self.tools = tools(report, input)?,
            "entry" => match report.tools_or_any(input, name)? {
                Some(entries) if entries.is_empty() => {
                    return Err(Error::new(
                        span,
                        "with no entry, no call could come first: name a tool, or write `entry = any`",
                    ));
                }
                entries => self.entry = entries.map_or(Entry::Any, Entry::Listed),
            },
            "ensure" => {
                self.ensure = report.list_with(input, "ensure = [Review before Commit]", before)?
            }
            "must_call" => {
                self.must_call = report.list_with(input, "must_call = [Review]", owed)?
            }
            "memory" => self.memory = Some(sized(report, input, "memory")?),
            "state" => self.state = Some(sized(report, input, "state")?),
            "name" => self.name = Some(input.parse()?),
            _ => self.krate = Krate(Some(Path::parse_mod_style(input)?)),
        }
        Ok(())
    }
}

/// A type that a run can own. A trait object is reported, and then read as if it were boxed.
fn sized(report: &mut Report, input: ParseStream<'_>, option: &str) -> Result<Type> {
    match input.parse()? {
        Type::TraitObject(object) if object.dyn_token.is_some() => {
            let message = format!("a run owns its `{option}`: put it in a `Box` or an `Arc`");
            report.error_at(&object, message);
            syn::parse2(quote::quote!(::std::boxed::Box<#object>))
        }
        one if is_one_type(&one) => Ok(one),
        other => Err(Error::new_spanned(other, format!("`{option}` takes the name of one type"))),
    }
}

/// Generated code writes `<Type as Trait>`, where a `+` at the type's end would take in the `as`.
fn is_one_type(ty: &Type) -> bool {
    !matches!(ty, Type::TraitObject(_) | Type::ImplTrait(_))
        && syn::parse2::<Type>(quote::quote!(<#ty as Trait>::Item)).is_ok()
}

/// An item that is repeated is reported and left out.
fn tools(report: &mut Report, input: ParseStream<'_>) -> Result<Vec<Listed>> {
    let mut items = report.list(input, "tools = [Review]", |input| {
        match input.parse::<Option<Token![..]>>()? {
            Some(_) if input.is_empty() || input.peek(Token![,]) => {
                Err(input.error("expected a router after `..`, as in `..Reading`"))
            }
            Some(_) => Path::parse_mod_style(input).map(Listed::Group),
            None => options::tool(input).map(Listed::Tool),
        }
    })?;
    let mut seen = HashSet::new();
    items.retain(|item| {
        let (path, name) = match item {
            Listed::Tool(path) => (path, names::spelling(path)),
            Listed::Group(path) => (path, format!("..{}", names::spelling(path))),
        };
        let is_new = seen.insert(name.clone());
        if !is_new {
            report.error_at(path, format!("`{name}` is listed twice in `tools`: remove one"));
        }
        is_new
    });
    Ok(items)
}

fn before(report: &mut Report, input: ParseStream<'_>) -> Result<Option<(Fresh, Path)>> {
    let (is_on, first) = (report.is_on(input)?, fresh(report, input, "since")?);
    if !keyword(input, "before") {
        return Err(input.error("expected `before`, as in `Review before Commit`"));
    }
    let rule = first.zip(Some(options::tool(input)?)).filter(|_| is_on);
    no_stray_word(input, "the order is that of `RunTests since Edit before Commit`")?;
    Ok(rule)
}

fn owed(report: &mut Report, input: ParseStream<'_>) -> Result<Option<Fresh>> {
    let (is_on, rule) = (report.is_on(input)?, fresh(report, input, "after")?);
    no_stray_word(input, "an item of `must_call` is `RunTests`, or `RunTests after Edit`")?;
    Ok(rule.filter(|_| is_on))
}
