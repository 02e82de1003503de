//! The type that `Self` stands for. Generated items lie outside its `impl`, so they have to spell it out.

use proc_macro2::{Group, Ident, Literal, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::{Attribute, LitStr, Meta, Path, Type};

use super::param::ungrouped;

pub(super) struct Owner {
    pub(super) ty: Type,
}

impl Owner {
    pub(super) fn named(ident: &Ident) -> Self {
        Self { ty: syn::parse_quote!(#ident) }
    }

    pub(super) fn path(&self) -> Option<&Path> {
        match ungrouped(&self.ty) {
            Type::Path(ty) if ty.qself.is_none() => Some(&ty.path),
            _ => None,
        }
    }

    /// Whether it is a path without generic arguments, as options take them.
    pub(super) fn is_plain(&self) -> bool {
        self.path().is_some_and(|path| path.segments.iter().all(|it| it.arguments.is_none()))
    }

    pub(super) fn in_options(&self, tokens: TokenStream) -> TokenStream {
        self.replace(tokens, false)
    }

    pub(super) fn in_type(&self, ty: &Type) -> Type {
        let tokens = ty.to_token_stream();
        let replaced = find_self(tokens.clone()).map(|_| syn::parse2(self.replace(tokens, false)));
        replaced.and_then(Result::ok).unwrap_or_else(|| ty.clone())
    }

    /// serde and schemars also take paths as strings: `default = "Self::limit"`.
    pub(super) fn in_attribute(&self, attribute: &mut Attribute) {
        if let Meta::List(list) = &mut attribute.meta {
            list.tokens = self.replace(list.tokens.clone(), true);
        }
    }

    fn replace(&self, tokens: TokenStream, in_strings: bool) -> TokenStream {
        let mut tokens = tokens.into_iter().peekable();
        let mut replaced = TokenStream::new();
        while let Some(token) = tokens.next() {
            replaced.extend(match token {
                TokenTree::Ident(word) if word == "Self" => {
                    let starts_path =
                        matches!(tokens.peek(), Some(TokenTree::Punct(it)) if it.as_char() == ':');
                    self.tokens(word.span(), starts_path)
                }
                TokenTree::Group(group) if in_strings || find_self(group.stream()).is_some() => {
                    let mut new =
                        Group::new(group.delimiter(), self.replace(group.stream(), in_strings));
                    new.set_span(group.span());
                    new.into_token_stream()
                }
                TokenTree::Literal(literal) if in_strings => self.in_string(literal),
                token => token.into(),
            });
        }
        replaced
    }

    fn in_string(&self, literal: Literal) -> TokenStream {
        let text = syn::parse2::<LitStr>(literal.to_token_stream()).map(|text| text.value());
        match text.as_deref().ok().and_then(|text| text.strip_prefix("Self::")) {
            Some(rest) => {
                let path = format!("{}::{rest}", self.tokens(literal.span(), true));
                LitStr::new(&path, literal.span()).into_token_stream()
            }
            None => literal.into_token_stream(),
        }
    }

    /// Errors about it point `at` the `Self` that it replaces.
    fn tokens(&self, at: Span, starts_path: bool) -> TokenStream {
        let ty = ungrouped(&self.ty);
        let tokens = if starts_path && !self.is_plain() { quote!(<#ty>) } else { quote!(#ty) };
        let moved = tokens.into_iter().map(|mut token| {
            token.set_span(token.span().located_at(at));
            token
        });
        moved.collect()
    }
}

/// The first `Self` among these tokens.
pub(super) fn find_self(tokens: TokenStream) -> Option<Ident> {
    tokens.into_iter().find_map(|token| match token {
        TokenTree::Group(group) => find_self(group.stream()),
        TokenTree::Ident(word) if word == "Self" => Some(word),
        _ => None,
    })
}
