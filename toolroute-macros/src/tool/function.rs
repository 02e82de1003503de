//! A tool's function, and what cannot be one.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{
    Attribute, FnArg, Path, Receiver, ReceiverKind, ReturnType, Safety, Signature, Token, Type,
    Visibility,
};

use super::owner::{Owner, find_self};
use super::param::{Mistake, Param, Role, Unnameable, is_one_of, mistake, ungrouped, unnameable};
use crate::options::Report;

/// The body is kept as tokens: that is faster, and completion goes on working while it is half typed.
#[derive(Clone)]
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
    /// The return type. Here and in `params`, `Self` is spelt out.
    pub(super) output: Option<Type>,
    /// If not, its `self` has been reported, but its types still serve the rules that name them.
    pub(super) is_callable: bool,
}

/// Where a function stands.
#[derive(Clone, Copy)]
pub(super) enum Home<'a> {
    Module,
    /// It is the `call` of this tool.
    Tool(&'a Owner),
    /// It is a method under `#[tools]`.
    Service(&'a Owner),
    /// In an `impl` that cannot have tools, which has been reported.
    Lost,
}

impl<'a> Home<'a> {
    pub(super) fn owner(self) -> Option<&'a Owner> {
        match self {
            Self::Tool(owner) | Self::Service(owner) => Some(owner),
            Self::Module | Self::Lost => None,
        }
    }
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
            #[allow(clippy::needless_pass_by_value, clippy::unused_async, clippy::unused_self, clippy::too_many_arguments)]
            #vis #sig #body
        });
    }
}

impl Function {
    /// The function with nothing added, and nothing left out.
    pub(super) fn as_written(&self) -> TokenStream {
        let Self { attrs, vis, sig, body } = self;
        let end = body.is_none().then(|| quote!(;));
        quote!(#(#attrs)* #vis #sig #body #end)
    }

    /// The `self` or `Self` by which its signature shows that it stands in an `impl`.
    pub(super) fn self_token(&self) -> Option<TokenStream> {
        let receiver = self.sig.receiver().map(ToTokens::to_token_stream);
        receiver.or_else(|| find_self(self.sig.to_token_stream()).map(Ident::into_token_stream))
    }

    pub(super) fn has_marked_parameter(&self) -> bool {
        self.sig
            .inputs
            .iter()
            .any(|input| matches!(input, FnArg::Typed(input) if !input.attrs.is_empty()))
    }

    /// Moves the attributes that are ours out of the function. `None` means that it cannot be a tool.
    /// One that may be `external` needs no body.
    pub(super) fn take_inputs(
        &mut self,
        home: Home<'_>,
        external: bool,
        report: &mut Report,
    ) -> Option<Inputs> {
        let mut attrs: Vec<_> = self
            .attrs
            .extract_if(.., |attribute| is_one_of(attribute, &["serde", "schemars"]))
            .collect();
        let derives =
            self.attrs.extract_if(.., |attribute| is_one_of(attribute, &["derive"])).collect();
        let mut is_fit = self.check_signature(home, external, report);
        let (mut params, mut is_callable) = (Vec::new(), true);
        for input in &mut self.sig.inputs {
            let (param, is_receiver) = match input {
                FnArg::Receiver(receiver) => (state_of(receiver, home), true),
                FnArg::Typed(input) => {
                    (Param::take(input).and_then(|param| param.fits(&params, input)), false)
                }
            };
            match param {
                Ok(param) => params.push(param),
                Err((tokens, message)) => {
                    if is_fit && is_callable {
                        report.error_at(tokens, message);
                    }
                    (is_fit, is_callable) = (is_fit && is_receiver, false);
                }
            }
        }
        let mut output = match &self.sig.output {
            ReturnType::Type(_, ty) => Some(Type::clone(ty)),
            ReturnType::Default => None,
        };
        if let Some(owner) = home.owner() {
            output = output.map(|ty| owner.in_type(&ty));
            attrs.iter_mut().for_each(|attribute| owner.in_attribute(attribute));
            for Param { role, ty, .. } in &mut params {
                *ty = owner.in_type(ty);
                if let Role::Field(_, attrs) = role {
                    attrs.iter_mut().for_each(|attribute| owner.in_attribute(attribute));
                }
            }
        }
        is_fit.then_some(Inputs { attrs, derives, params, output, is_callable })
    }

    fn check_signature(&self, home: Home<'_>, external: bool, report: &mut Report) -> bool {
        let sig = &self.sig;
        let (tokens, message) = if let Home::Lost = home {
            return false;
        } else if let (Home::Module, Some(tokens)) = (home, self.self_token()) {
            (tokens, "to make a tool of a method, put `#[toolroute::tools]` on its `impl`")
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
        } else if self.body.is_none() && !external && report.is_clean() {
            (
                sig.ident.to_token_stream(),
                "this tool has no body: write one, or mark the tool `external`",
            )
        } else {
            return self.body.is_some() || external;
        };
        report.error_at(tokens, message);
        false
    }
}

/// A method's `self`, as its state.
fn state_of(receiver: &Receiver, home: Home<'_>) -> Result<Param, Mistake> {
    const MUTABLE: &str = "a tool cannot take `&mut self`, since calls and runs may share their state: take `&self`, and put what changes in a `Mutex` or an atomic";
    const OWNED: &str = "a tool cannot consume `self`, which the run keeps for its next call: take `&self`, or `self: Arc<Self>`";
    const NO_DATA: &str = "`call` takes no `self`, since the tool's struct holds nothing: borrow what it needs with `#[state] app: &App`";
    let is_shared = |ty: &Type| matches!(ty, Type::Path(ty) if ty.path.segments.last().is_some_and(|last| last.ident == "Arc" || last.ident == "Rc"));
    let (role, ty) = match (home, &receiver.kind) {
        (Home::Tool(_), _) => return Err(mistake(receiver, NO_DATA)),
        (_, ReceiverKind::Reference(_, _, None)) => {
            let word = Ident::new("Self", receiver.self_token.span);
            (Role::State, syn::parse_quote!(#word))
        }
        (_, ReceiverKind::Reference(..)) => return Err(mistake(receiver, MUTABLE)),
        (_, ReceiverKind::Typed(_, ty)) => match ungrouped(ty) {
            Type::Reference(it) if it.mutability.is_none() => (Role::State, Type::clone(&it.elem)),
            Type::Reference(_) => return Err(mistake(receiver, MUTABLE)),
            ty if is_shared(ty) => (Role::SharedState, ty.clone()),
            _ => return Err(mistake(receiver, OWNED)),
        },
        _ => return Err(mistake(receiver, OWNED)),
    };
    Ok(Param { role, ty, cfgs: Vec::new() })
}

pub(super) fn has_derive(attributes: &[Attribute], wanted: &str) -> bool {
    let lists = attributes.iter().filter(|attribute| attribute.path().is_ident("derive"));
    let mut paths = lists
        .filter_map(|list| {
            list.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated).ok()
        })
        .flatten();
    paths.any(|path| path.segments.last().is_some_and(|last| last.ident == wanted))
}
