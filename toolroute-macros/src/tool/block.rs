//! An `impl` block. Only its functions' signatures are parsed, so the rest may be half typed.

use proc_macro2::{TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::discouraged::Speculative;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, Generics, Meta, Token, Type, WhereClause, token};

use super::function::Function;
use super::owner::Owner;
use super::param::unnameable;
use crate::options::Report;

pub(super) struct Block {
    /// All that comes before the braces.
    header: TokenStream,
    generics: Generics,
    pub(super) trait_: Option<Type>,
    pub(super) owner: Owner,
    braces: token::Brace,
    members: Vec<Member>,
}

enum Member {
    Function(Box<Method>),
    Other(TokenTree),
}

pub(super) struct Method {
    pub(super) function: Function,
    /// Its `#[tool]` attributes, which are no longer among the function's.
    pub(super) marks: Vec<Meta>,
    /// The conditions of the `#[cfg_attr]`s that they stood in.
    mark_conditions: Vec<TokenStream>,
    /// Whether it is the body of a tool.
    pub(super) is_tool: bool,
}

impl Parse for Block {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        let attrs = input.call(Attribute::parse_outer)?;
        let (safety, keyword): (Option<Token![unsafe]>, Token![impl]) =
            (input.parse()?, input.parse()?);
        let (generics, first): (Generics, Type) = (input.parse()?, input.parse()?);
        let for_: Option<Token![for]> = input.parse()?;
        let (trait_, ty) = match for_ {
            Some(_) => (Some(first), input.parse()?),
            None => (None, first),
        };
        let bounds: Option<WhereClause> = input.parse()?;
        let header = quote!(#(#attrs)* #safety #keyword #generics #trait_ #for_ #ty #bounds);
        let content;
        let braces = syn::braced!(content in input);
        let mut members = Vec::new();
        while !content.is_empty() {
            let ahead = content.fork();
            members.push(match ahead.parse() {
                Ok(function) => {
                    content.advance_to(&ahead);
                    Member::Function(Box::new(Method::new(function)))
                }
                Err(_) => Member::Other(content.parse()?),
            });
        }
        Ok(Self { header, generics, trait_, owner: Owner { ty }, braces, members })
    }
}

impl ToTokens for Block {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        self.header.to_tokens(tokens);
        self.braces.surround(tokens, |tokens| {
            for member in &self.members {
                match member {
                    Member::Function(method) if method.is_tool => method.function.to_tokens(tokens),
                    Member::Function(method) => tokens.extend(method.function.as_written()),
                    Member::Other(token) => token.to_tokens(tokens),
                }
            }
        });
    }
}

impl Block {
    pub(super) fn split(&mut self) -> (&Owner, Vec<&mut Method>) {
        let methods = self.members.iter_mut().filter_map(|member| match member {
            Member::Function(method) => Some(&mut **method),
            Member::Other(_) => None,
        });
        (&self.owner, methods.collect())
    }

    /// Whether items outside the block can name its type. If not, that is reported.
    pub(super) fn is_concrete(&self, report: &mut Report) -> bool {
        let tokens = match self.generics.params.first() {
            Some(generic) => generic.to_token_stream(),
            None if unnameable(self.owner.ty.to_token_stream()).is_some() => {
                self.owner.ty.to_token_stream()
            }
            None => return true,
        };
        if report.is_clean() {
            report.error_at(
                tokens,
                "a tool has one state and one schema, so its `impl` cannot be generic: name a concrete type, as in `impl Bank<Postgres>`, or hold a `Box<dyn Trait>`",
            );
        }
        false
    }
}

impl Method {
    fn new(mut function: Function) -> Self {
        let (mut marks, mut mark_conditions) = (Vec::new(), Vec::new());
        function.attrs.retain(|attribute| {
            if is_mark(&attribute.meta) {
                marks.push(attribute.meta.clone());
            } else if let Some((condition, mark)) = conditional_mark(attribute) {
                mark_conditions.push(condition);
                marks.push(mark);
            } else {
                return true;
            }
            false
        });
        Self { function, is_tool: !marks.is_empty(), marks, mark_conditions }
    }

    /// The `#[cfg]`s under which it is a tool. The compiler has not yet applied those inside a block.
    pub(super) fn cfgs(&self) -> TokenStream {
        let own = self.function.attrs.iter().filter(|attribute| attribute.path().is_ident("cfg"));
        let conditions = &self.mark_conditions;
        quote!(#(#own)* #(#[cfg(#conditions)])*)
    }
}

fn is_mark(meta: &Meta) -> bool {
    meta.path().segments.last().is_some_and(|last| last.ident == "tool")
}

/// `#[cfg_attr(condition, tool(..))]`.
fn conditional_mark(attribute: &Attribute) -> Option<(TokenStream, Meta)> {
    let parser = |input: ParseStream<'_>| {
        let mut condition = TokenStream::new();
        while input.parse::<Option<Token![,]>>()?.is_none() {
            condition.extend([input.parse::<TokenTree>()?]);
        }
        let mark = input.parse()?;
        input.parse::<Option<Token![,]>>().map(|_| (condition, mark))
    };
    let parts = attribute.path().is_ident("cfg_attr").then(|| attribute.parse_args_with(parser));
    parts?.ok().filter(|(_, mark)| is_mark(mark))
}
