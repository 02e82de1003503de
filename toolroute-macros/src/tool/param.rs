//! What a parameter of a tool's function means.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::{Attribute, Pat, PatType, Type, TypeParamBound};

use crate::names;

pub(super) struct Param {
    pub(super) role: Role,
    pub(super) ty: Type,
    pub(super) cfgs: Vec<Attribute>,
}

pub(super) enum Role {
    /// A field of the generated input, with its docs and its serde and schemars attributes.
    Field(Ident, Vec<Attribute>),
    Input,
    /// The type is that behind the reference.
    State,
    /// `self: Arc<Self>`, which is given a clone of the state.
    SharedState,
    Context,
}

pub(super) type Mistake = (TokenStream, String);

pub(super) fn mistake(tokens: impl ToTokens, message: impl Into<String>) -> Mistake {
    (tokens.into_token_stream(), message.into())
}

impl Param {
    pub(super) fn take(input: &mut PatType) -> Result<Self, Mistake> {
        let markers: Vec<_> = input
            .attrs
            .extract_if(.., |attribute| is_one_of(attribute, &["input", "state", "context"]))
            .collect();
        let carried = input.attrs.extract_if(.., |attribute| {
            is_one_of(attribute, &["doc", "serde", "schemars", "validate", "garde", "cfg_attr"])
        });
        let carried: Vec<_> = carried.collect();
        let cfgs = input
            .attrs
            .iter()
            .filter(|attribute| is_one_of(attribute, &["cfg"]))
            .cloned()
            .collect();
        let mut ty = ungrouped(&input.ty).clone();
        let role = match markers.as_slice() {
            [] => Role::Field(field_name(&input.pat)?, carried),
            [_, second, ..] => {
                return Err(mistake(
                    second,
                    "a parameter takes one of `#[input]`, `#[state]` and `#[context]`",
                ));
            }
            [_] if let Some(lost) =
                carried.iter().find(|attribute| is_one_of(attribute, &["serde", "schemars"])) =>
            {
                return Err(mistake(
                    lost,
                    "this parameter is not a field of the input: put the attribute on its type",
                ));
            }
            [marker] if marker.path().is_ident("input") => Role::Input,
            [marker] if marker.path().is_ident("context") => Role::Context,
            [_] => {
                ty = match ty {
                    Type::Reference(reference) if reference.mutability.is_none() => {
                        owned(*reference.elem)
                    }
                    _ => {
                        return Err(mistake(
                            ty,
                            "`#[state]` takes a shared reference, as in `#[state] db: &Db`; to change the state, put a `Mutex` in it",
                        ));
                    }
                };
                Role::State
            }
        };
        if matches!(role, Role::Field(..) | Role::Input) {
            match unnameable(ty.to_token_stream()) {
                Some(Unnameable::Impl) => {
                    return Err(mistake(
                        ty,
                        "a tool cannot be generic, since the model is shown one schema: use a concrete type",
                    ));
                }
                Some(Unnameable::Borrow) => {
                    return Err(mistake(
                        ty,
                        "a tool owns its input: take `String` for `&str` and `Vec<T>` for `&[T]`, or mark the parameter `#[state]` or `#[context]`",
                    ));
                }
                None => {}
            }
        }
        Ok(Self { role, ty, cfgs })
    }

    pub(super) fn fits(self, earlier: &[Self], input: &PatType) -> Result<Self, Mistake> {
        let unconditional =
            earlier.iter().filter(|other| self.cfgs.is_empty() || other.cfgs.is_empty());
        let clash = unconditional.into_iter().find_map(|other| match (&other.role, &self.role) {
            (Role::Input, Role::Input | Role::Field(..)) | (Role::Field(..), Role::Input) => Some(
                "`#[input]` takes the whole input: move the other parameters into its type"
                    .to_owned(),
            ),
            (Role::State | Role::SharedState, Role::State) => {
                Some("a tool borrows one state: take a struct that holds both parts".to_owned())
            }
            (Role::Field(a, _), Role::Field(b, _)) if a == b => {
                Some(format!("two parameters would both be the field `{a}`: rename one"))
            }
            _ => None,
        });
        clash.map_or(Ok(self), |message| Err(mistake(&input.pat, message)))
    }
}

/// The type behind a reference, as it is written where there is none: `&(dyn Db + '_)` gives `dyn Db`.
fn owned(ty: Type) -> Type {
    match ty {
        Type::Paren(inner) => owned(*inner.elem),
        Type::TraitObject(mut object) => {
            let is_elided =
                |bound: &_| matches!(bound, TypeParamBound::Lifetime(it) if it.ident == "_");
            object.bounds = object.bounds.into_iter().filter(|bound| !is_elided(bound)).collect();
            Type::TraitObject(object)
        }
        ty => ty,
    }
}

/// The `_` that marks a parameter as unused is not part of its name for the model.
fn field_name(pattern: &Pat) -> Result<Ident, Mistake> {
    let Pat::Ident(binding) = pattern else {
        return Err(mistake(
            pattern,
            "the model needs a name for this parameter: write `name: Type`, or mark it `#[input]`",
        ));
    };
    Ok(match binding.ident.unraw().to_string().strip_prefix('_') {
        Some(name)
            if name.starts_with(|first: char| first.is_ascii_alphabetic())
                && !matches!(name, "self" | "Self" | "super" | "crate") =>
        {
            let mut field = names::identifier(name);
            field.set_span(binding.ident.span());
            field
        }
        _ => binding.ident.clone(),
    })
}

pub(super) fn ungrouped(ty: &Type) -> &Type {
    match ty {
        Type::Group(group) => ungrouped(&group.elem),
        _ => ty,
    }
}

pub(super) fn is_one_of(attribute: &Attribute, names: &[&str]) -> bool {
    names.iter().any(|name| attribute.path().is_ident(name))
}

pub(super) enum Unnameable {
    Impl,
    Borrow,
}

/// Why a type cannot be written outside the function's signature.
pub(super) fn unnameable(tokens: TokenStream) -> Option<Unnameable> {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let is = |at: usize, text: &str| tokens.get(at).is_some_and(|token| token.to_string() == text);
    tokens.iter().enumerate().find_map(|(at, token)| match token {
        TokenTree::Group(group) => unnameable(group.stream()),
        TokenTree::Ident(word) if word == "impl" => Some(Unnameable::Impl),
        TokenTree::Punct(mark) if mark.as_char() == '&' && !is(at + 1, "'") => {
            Some(Unnameable::Borrow)
        }
        TokenTree::Punct(mark) if mark.as_char() == '\'' && !is(at + 1, "static") => {
            Some(Unnameable::Borrow)
        }
        _ => None,
    })
}
