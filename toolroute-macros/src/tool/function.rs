//! A tool's function: what its parameters mean, and what cannot be a tool.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::{Attribute, FnArg, Pat, PatType, ReturnType, Safety, Signature, Token, Type, Visibility};

use super::attr::ToolOptions;
use crate::names;
use crate::options::Report;

/// The body is kept as tokens: that is faster, and completion goes on working while it is half typed.
pub(super) struct Function {
    pub(super) attrs: Vec<Attribute>,
    pub(super) vis: Visibility,
    pub(super) sig: Signature,
    /// An `external` tool may end in `;`.
    pub(super) body: Option<TokenTree>,
}

/// Where each argument of the function comes from, in order.
pub(super) struct Inputs {
    /// `#[serde]` and `#[schemars]` on the function, for the generated input.
    pub(super) attrs: Vec<Attribute>,
    /// `#[derive]` on the function, likewise.
    pub(super) derives: Vec<Attribute>,
    pub(super) params: Vec<Param>,
}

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
    Context,
}

impl Parse for Function {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        Ok(Self {
            attrs: input.call(Attribute::parse_outer)?,
            vis: input.parse()?,
            sig: input.parse()?,
            body: match input.parse::<Option<Token![;]>>()? {
                Some(_) => None,
                None => Some(input.parse()?),
            },
        })
    }
}

impl ToTokens for Function {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        let Self { attrs, vis, sig, body: Some(body) } = self else { return };
        // A tool has to own its input, and may be `async` only to match its siblings.
        tokens.extend(quote! {
            #(#attrs)*
            #[allow(clippy::needless_pass_by_value, clippy::unused_async, clippy::too_many_arguments)]
            #vis #sig #body
        });
    }
}

impl Function {
    /// Moves the attributes that are ours out of the function. `None` means that it cannot be called.
    pub(super) fn take_inputs(
        &mut self,
        options: &ToolOptions,
        report: &mut Report,
    ) -> Option<Inputs> {
        let attrs = self
            .attrs
            .extract_if(.., |attribute| is_one_of(attribute, &["serde", "schemars"]))
            .collect();
        let derives =
            self.attrs.extract_if(.., |attribute| is_one_of(attribute, &["derive"])).collect();
        let mut callable = self.check_signature(options, report);
        let mut params: Vec<Param> = Vec::new();
        for input in &mut self.sig.inputs {
            let FnArg::Typed(input) = input else { continue };
            match Param::take(input).and_then(|param| param.fits(&params, input)) {
                Ok(param) => params.push(param),
                Err(_) if !callable => {}
                Err((tokens, message)) => {
                    report.error_at(tokens, message);
                    callable = false;
                }
            }
        }
        callable.then_some(Inputs { attrs, derives, params })
    }

    fn check_signature(&self, options: &ToolOptions, report: &mut Report) -> bool {
        let sig = &self.sig;
        let (tokens, message) = if let Some(receiver) = sig.receiver() {
            (
                quote!(#receiver),
                "a tool cannot take `self`: make it a free function, and borrow what it needs with `#[state] app: &App`",
            )
        } else if let Some(generic) = sig.generics.params.first() {
            (
                quote!(#generic),
                "a tool cannot be generic, since the model is shown one schema: use concrete types",
            )
        } else if let Safety::Unsafe(keyword) = &sig.safety {
            (
                quote!(#keyword),
                "a tool cannot be `unsafe`, since a model chooses its arguments: wrap it in a safe function",
            )
        } else if let ReturnType::Type(_, output) = &sig.output
            && let Some(why) = unnameable(output.to_token_stream())
        {
            (
                quote!(#output),
                match why {
                    Unnameable::Impl => {
                        "a tool cannot return `impl Trait`, which would hide whether it failed: name the type"
                    }
                    Unnameable::Borrow => {
                        "a tool's result outlives its call, so it cannot borrow: return an owned type, such as `String`"
                    }
                },
            )
        } else if self.body.is_none() && !options.external && report.is_clean() {
            (
                sig.ident.to_token_stream(),
                "this tool has no body: write one, or mark the tool `external`",
            )
        } else {
            return self.body.is_some() || options.external;
        };
        report.error_at(tokens, message);
        false
    }
}

type Mistake = (TokenStream, String);

fn mistake(tokens: impl ToTokens, message: impl Into<String>) -> Mistake {
    (tokens.into_token_stream(), message.into())
}

impl Param {
    fn take(input: &mut PatType) -> Result<Self, Mistake> {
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
                    Type::Reference(reference) if reference.mutability.is_none() => *reference.elem,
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

    fn fits(self, earlier: &[Self], input: &PatType) -> Result<Self, Mistake> {
        let unconditional =
            earlier.iter().filter(|other| self.cfgs.is_empty() || other.cfgs.is_empty());
        let clash = unconditional.into_iter().find_map(|other| match (&other.role, &self.role) {
            (Role::Input, Role::Input | Role::Field(..)) | (Role::Field(..), Role::Input) => Some(
                "`#[input]` takes the whole input: move the other parameters into its type"
                    .to_owned(),
            ),
            (Role::State, Role::State) => {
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

fn is_one_of(attribute: &Attribute, names: &[&str]) -> bool {
    names.iter().any(|name| attribute.path().is_ident(name))
}

enum Unnameable {
    Impl,
    Borrow,
}

/// Why a type cannot be written outside the function's signature.
fn unnameable(tokens: TokenStream) -> Option<Unnameable> {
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
