//! The path to a value in a call: `order.id`, `output` or `output.items[*].id`.

use proc_macro2::{Ident, Span};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Member, Result, Token, token};

#[derive(Clone)]
pub(crate) struct Field {
    pub(crate) in_output: bool,
    /// The members up to the first `[*]`, then those after each one, with its span.
    pub(crate) legs: Vec<(Span, Vec<Member>)>,
    pub(crate) span: Span,
}

impl Parse for Field {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        if input.peek(syn::Lit) {
            return Err(input.error(
                "expected the name of a field; to compare with a constant, use `remember` and a `check`",
            ));
        }
        let first: Ident = input
            .parse()
            .map_err(|error| Error::new(error.span(), "expected the name of a field"))?;
        let (span, in_output) = (first.span(), first == "output");
        let is_root = in_output || first == "input" && input.peek(Token![.]);
        let mut legs = Vec::new();
        let mut leg = (span, Vec::from_iter((!is_root).then_some(Member::Named(first))));
        loop {
            if input.parse::<Option<Token![.]>>()?.is_some() {
                leg.1.push(input.parse()?);
            } else if input.peek(token::Bracket) {
                let content;
                let span = syn::bracketed!(content in input).span.join();
                if content.parse::<Option<Token![*]>>()?.is_none() || !content.is_empty() {
                    return Err(Error::new(span, "write `[*]`, for each element of the list"));
                }
                legs.push(std::mem::replace(&mut leg, (span, Vec::new())));
            } else {
                legs.push(leg);
                return Ok(Self { in_output, legs, span });
            }
        }
    }
}

impl Field {
    pub(crate) fn of_this_call(self) -> Result<Self> {
        match self.in_output {
            true => Err(Error::new(
                self.span,
                "this call has no output yet: write `Tool(output = my_field)`, or `input.output` for a parameter of that name",
            )),
            false => Ok(self),
        }
    }

    /// How many lists it goes through.
    pub(crate) fn depth(&self) -> usize {
        self.legs.len() - 1
    }

    /// As the library spells it: `input.items[*].id`.
    pub(crate) fn path(&self) -> String {
        let member = |member: &Member| match member {
            Member::Named(name) => format!(".{}", name.unraw()),
            Member::Unnamed(index) => format!(".{}", index.index),
        };
        let legs: Vec<String> =
            self.legs.iter().map(|(_, leg)| leg.iter().map(member).collect()).collect();
        format!("{}{}", if self.in_output { "output" } else { "input" }, legs.join("[*]"))
    }

    /// Fails unless all the lists of these fields lie one inside the other.
    pub(crate) fn check_chain<'a>(fields: impl Iterator<Item = &'a Self>) -> Result<()> {
        let lists = |field: &Self| {
            field.path().rsplit_once(']').map(|(lists, _)| format!("{lists}]")).unwrap_or_default()
        };
        let mut longest = String::new();
        for (at, field) in fields.enumerate() {
            let own = lists(field);
            if own.starts_with(&longest) {
                longest = own;
            } else if !longest.starts_with(&own) {
                let message = "this is a second list: each side of a rule may use one list, and lists inside it. Write two rules";
                return Err(Error::new(field.legs[field.depth()].0, message));
            }
            if at >= 64 && !longest.is_empty() {
                return Err(Error::new(field.span, "a rule with a list may have up to 64 pairs"));
            }
        }
        Ok(())
    }
}
