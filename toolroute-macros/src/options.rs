//! The `name = value, ..` lists of both macros, read so that one bad option does not hide the rest.

use std::collections::HashSet;
use std::fmt::Display;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, Path, Result, Token, token};

use crate::{cfg, names};

/// What parsing found beside the values.
#[derive(Default)]
pub(crate) struct Report {
    errors: Vec<Error>,
    /// The first `#[cfg]` on an item of a list. Errors wait until it is resolved.
    pub(crate) condition: Option<TokenStream>,
}

impl Report {
    pub(crate) fn error(&mut self, span: Span, message: impl Display) {
        self.errors.push(Error::new(span, message));
    }

    pub(crate) fn error_at(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.errors.push(Error::new_spanned(tokens, message));
    }

    pub(crate) fn is_clean(&self) -> bool {
        self.errors.is_empty()
    }

    /// Reads options, handing each known one to `value`, which parses what follows its name.
    pub(crate) fn options(
        &mut self,
        tokens: TokenStream,
        known: &[&'static str],
        mut value: impl FnMut(&mut Self, &'static str, Span, ParseStream<'_>) -> Result<()>,
    ) {
        let mut seen = HashSet::new();
        let parser = |input: ParseStream<'_>| {
            while !input.is_empty() {
                let before = self.errors.len();
                let result = self.name(input, known).and_then(|(name, span)| {
                    if !seen.insert(name) {
                        return Err(Error::new(span, format!("`{name}` is given twice: keep one")));
                    }
                    value(self, name, span, input)?;
                    match input.is_empty() || input.peek(Token![,]) {
                        true => Ok(()),
                        false => {
                            Err(input.error(format!("expected `,` after the option `{name}`")))
                        }
                    }
                });
                if let Err(error) = result
                    && self.errors.len() == before
                {
                    self.errors.push(error);
                }
                while !input.is_empty() && input.parse::<Option<Token![,]>>()?.is_none() {
                    input.parse::<TokenTree>()?;
                }
            }
            Ok(())
        };
        if let Err(error) = parser.parse2(tokens)
            && self.is_clean()
        {
            self.errors.push(error);
        }
    }

    /// A misspelt name is reported, then read as the one that was meant.
    fn name(
        &mut self,
        input: ParseStream<'_>,
        known: &[&'static str],
    ) -> Result<(&'static str, Span)> {
        let all = || format!("the options are `{}`", known.join("`, `"));
        let ident = Ident::parse_any(input)
            .map_err(|error| Error::new(error.span(), format!("expected an option; {}", all())))?;
        let word = ident.to_string();
        if let Some(name) = known.iter().find(|name| **name == word) {
            return Ok((name, ident.span()));
        }
        let near = names::near(&word, known).ok_or_else(|| {
            Error::new(ident.span(), format!("unknown option `{word}`; {}", all()))
        })?;
        self.error(ident.span(), format!("unknown option `{word}`: did you mean `{near}`?"));
        Ok((near, ident.span()))
    }

    /// `[item, ..]`. `example` shows the right spelling if the brackets are missing.
    pub(crate) fn list<T>(
        &mut self,
        input: ParseStream<'_>,
        example: &str,
        mut item: impl FnMut(ParseStream<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        self.list_with(input, example, |report, input| {
            let is_on = report.is_on(input)?;
            item(input).map(|item| is_on.then_some(item))
        })
    }

    /// [`list`](Self::list), for items that read their own attributes and may come to nothing.
    pub(crate) fn list_with<T>(
        &mut self,
        input: ParseStream<'_>,
        example: &str,
        mut item: impl FnMut(&mut Self, ParseStream<'_>) -> Result<Option<T>>,
    ) -> Result<Vec<T>> {
        if !input.peek(token::Bracket) {
            return Err(input.error(format!("expected a list in brackets, as in `{example}`")));
        }
        let content;
        syn::bracketed!(content in input);
        let mut items = Vec::new();
        while !content.is_empty() {
            items.extend(item(self, &content)?);
            if !content.is_empty() {
                content.parse::<Token![,]>()?;
            }
        }
        Ok(items)
    }

    /// A list, whose brackets may be left out around a single item.
    pub(crate) fn one_or_list<T>(
        &mut self,
        input: ParseStream<'_>,
        mut item: impl FnMut(ParseStream<'_>) -> Result<T>,
    ) -> Result<Vec<T>> {
        if input.peek(token::Bracket) {
            self.list(input, "", item)
        } else {
            item(input).map(|only| vec![only])
        }
    }

    /// Reads the attributes before an item, and tells whether they keep it.
    pub(crate) fn is_on(&mut self, input: ParseStream<'_>) -> Result<bool> {
        let mut is_on = true;
        for attribute in input.call(Attribute::parse_outer)? {
            match cfg::condition(&attribute.meta) {
                Some(condition) => match cfg::answer(&condition) {
                    Some(holds) => is_on &= holds,
                    None => drop(self.condition.get_or_insert(condition)),
                },
                None if attribute.path().is_ident("doc") => {}
                None => {
                    self.error_at(attribute, "only `#[cfg(..)]` can stand on an item of this list")
                }
            }
        }
        Ok(is_on)
    }

    /// A list of tools. One that is repeated is reported and left out.
    pub(crate) fn tools(&mut self, input: ParseStream<'_>, option: &str) -> Result<Vec<Path>> {
        let mut tools = self.list(input, &format!("{option} = [Review]"), tool)?;
        let mut seen = HashSet::new();
        tools.retain(|tool| {
            let name = names::spelling(tool);
            let is_new = seen.insert(name.clone());
            if !is_new {
                self.error_at(tool, format!("`{name}` is listed twice in `{option}`: remove one"));
            }
            is_new
        });
        Ok(tools)
    }

    /// `any`, as `None`, or a list of tools.
    pub(crate) fn tools_or_any(
        &mut self,
        input: ParseStream<'_>,
        option: &str,
    ) -> Result<Option<Vec<Path>>> {
        match keyword(input, "any") {
            true => Ok(None),
            false => self.tools(input, option).map(Some),
        }
    }
}

impl ToTokens for Report {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(self.errors.iter().map(Error::to_compile_error));
    }
}

/// The `=` after an option's name.
pub(crate) fn equals(input: ParseStream<'_>, name: &str, span: Span) -> Result<()> {
    match input.parse::<Option<Token![=]>>()? {
        Some(_) => Ok(()),
        None => Err(Error::new(span, format!("`{name}` needs a value: write `{name} = ..`"))),
    }
}

/// Takes `word` if it comes next.
pub(crate) fn keyword(input: ParseStream<'_>, word: &str) -> bool {
    input.cursor().ident().is_some_and(|(ident, _)| ident == word)
        && Ident::parse_any(input).is_ok()
}

pub(crate) fn tool(input: ParseStream<'_>) -> Result<Path> {
    if let Some((text, _)) = input.cursor().literal() {
        let message = "name a tool by its type, as in `Review` for `fn review`, without quotes";
        return Err(Error::new(text.span(), message));
    }
    if input.peek(Token![..]) {
        return Err(
            input.error("a group can stand only in a router's `tools`: name each tool here")
        );
    }
    let path = Path::parse_mod_style(input)?;
    match path.segments.last().map(|last| &last.ident) {
        Some(last) if is_function(&last.unraw().to_string()) => {
            let message = format!(
                "name a tool by its type, not by its function: write `{}`",
                names::type_name(last)
            );
            Err(Error::new(last.span(), message))
        }
        _ => Ok(path),
    }
}

/// To complete a name, rust-analyzer expands the macro with a marker at the cursor.
fn is_function(name: &str) -> bool {
    name.starts_with(char::is_lowercase) && !name.contains("raCompletionMarker")
}
