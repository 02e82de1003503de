//! The `Handler` impl that calls a function.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Type, Visibility};

use super::function::{Function, Home, Inputs};
use super::input::{self, Cloning};
use super::param::{Param, Role};
use crate::names::{Krate, here};

/// A tool's input and output, as its `check` and `remember` functions take them.
pub(super) struct Types {
    pub(super) input: TokenStream,
    pub(super) output: TokenStream,
}

impl Types {
    pub(super) fn of_handler(tool: &TokenStream) -> Self {
        Self {
            input: quote!(<#tool as __tr::Routed>::Input),
            output: quote!(<#tool as __tr::Routed>::Output),
        }
    }

    /// They are named directly, since the `Handler` impl has stand-ins if one of them lacks a trait.
    pub(super) fn of_body(body: &Body<'_>) -> Self {
        let Some(inputs) = body.inputs else { return Self::of_handler(&body.tool) };
        let output = match &inputs.output {
            Some(ty) => {
                let shape = quote!({ __tr::shape(<__tr::Probe<#ty>>::IS_RESULT, true, true) });
                quote!(<__tr::Function<(), #ty, #shape> as __tr::Signature>::Success)
            }
            None => quote!(()),
        };
        Self { input: body.input_type(), output }
    }
}

pub(super) struct Body<'a> {
    pub(super) krate: &'a Krate,
    pub(super) function: &'a Function,
    /// With none, an error has been reported, and the impl only has to compile.
    pub(super) inputs: Option<&'a Inputs>,
    pub(super) home: Home<'a>,
    pub(super) tool: TokenStream,
    pub(super) input_name: Ident,
    pub(super) input_vis: Visibility,
    pub(super) cloning: Cloning,
}

impl Body<'_> {
    fn find(&self, wanted: fn(&Role) -> bool) -> Option<&Type> {
        self.inputs?.params.iter().find(|param| wanted(&param.role)).map(|param| &param.ty)
    }

    /// The type of an `#[input]` parameter.
    fn own_input(&self) -> Option<&Type> {
        self.find(|role| matches!(role, Role::Input))
    }

    fn input_type(&self) -> TokenStream {
        match (self.inputs, self.own_input()) {
            (None, _) => quote!(()),
            (_, Some(ty)) => quote!(#ty),
            (_, None) => self.input_name.to_token_stream(),
        }
    }

    /// The input's struct, if it is generated, and the impl.
    pub(super) fn expand(&self) -> TokenStream {
        let Self { krate, function, inputs, tool, input_name, input_vis, cloning, .. } = self;
        let generated = inputs.filter(|_| self.own_input().is_none());
        let input_item =
            generated.map(|inputs| input::expand(inputs, input_vis, input_name, *cloning, krate));
        let strictness = generated.and_then(input::strictness);
        let input = self.input_type();
        let output = inputs.and_then(|inputs| inputs.output.as_ref());
        let returned = output.map_or_else(|| quote!(()), ToTokens::to_token_stream);
        let output_schema = output.map(|_| {
            quote!(
                const OUTPUT_SCHEMA: __tr::OutputSchema =
                    <__tr::Probe<<__Signature as __tr::Signature>::Output>>::OUTPUT_SCHEMA;
            )
        });
        // A struct asks this itself, since its `Handler` may be written by hand.
        let warning = self
            .own_input()
            .filter(|_| !matches!(self.home, Home::Tool(_)))
            .map(|ty| quote_spanned!(ty.span()=> let _ = <__tr::Probe<#tool>>::input;));
        let state = self
            .find(|role| matches!(role, Role::State | Role::SharedState))
            .map_or_else(|| quote!(#krate::NoState), ToTokens::to_token_stream);
        // A `pub` method may belong to a private type, and take and return others. A public impl may
        // not name these, but may be given them by its bounds.
        let may_be_private =
            matches!(self.home, Home::Service(_)) && !matches!(function.vis, Visibility::Inherited);
        let (veil, signature, shown_state) = match may_be_private {
            true => (
                Some(quote! {
                    impl<__G, __S: ?::core::marker::Sized> __tr::Veiled for #tool
                    where
                        __Signature: __tr::Same<It = __G>,
                        __State: __tr::Same<It = __S>,
                    {
                        type Signature = __G;
                        type State = __S;
                    }
                }),
                quote!(<Self as __tr::Veiled>::Signature),
                quote!(<Self as __tr::Veiled>::State),
            ),
            false => (None, quote!(__Signature), quote!(__State)),
        };
        let method = self.method();
        quote! {
            #input_item
            const _: () = {
                use #krate::__private as __tr;
                #[allow(unused_imports)]
                use __tr::Otherwise as _;
                // rust-analyzer evaluates a const argument only if it is a name.
                const __SHAPE: __tr::u8 = __tr::shape(
                    <__tr::Probe<#returned>>::IS_RESULT,
                    <__tr::Probe<(#input, #returned)>>::FITS_AS_RESULT,
                    <__tr::Probe<(#input, #returned)>>::FITS_AS_VALUE,
                );
                type __Signature = __tr::Function<#input, #returned, __SHAPE>;
                type __State = #state;
                #veil
                #warning

                #[automatically_derived]
                #[allow(deprecated, clippy::manual_async_fn)]
                impl #krate::Handler for #tool {
                    type Input = <#signature as __tr::Signature>::Input;
                    type Output = <#signature as __tr::Signature>::Output;
                    type Error = <#signature as __tr::Signature>::Error;
                    type State = #shown_state;
                    #strictness
                    #output_schema
                    #method
                }
            };
        }
    }

    fn method(&self) -> TokenStream {
        let Self { krate, function, inputs, .. } = self;
        let unusual = inputs.iter().flat_map(|inputs| input::unusual(inputs));
        let input_checks = self.own_input().into_iter().chain(unusual);
        let output = inputs.and_then(|inputs| inputs.output.as_ref());
        let output_checks = output.map(|ty| {
            quote_spanned! {ty.span()=>
                let () = <<__Signature as __tr::Signature>::Success as __tr::ToolOutput>::CHECK;
                let () = <<__Signature as __tr::Signature>::Failure as __tr::ToolError>::CHECK;
            }
        });
        let call = match inputs.filter(|inputs| inputs.is_callable && function.body.is_some()) {
            Some(inputs) => self.call(inputs),
            None => quote!(async {
                ::core::panic!("this tool is `external`: its result is supplied by the application")
            }),
        };
        let input_checks = input_checks.map(|ty| quote!(let () = <#ty as __tr::ToolInput>::CHECK;));
        // An error about a future that is not `Send` points at the function's name.
        quote_spanned! {here(function.sig.ident.span())=>
            #[inline]
            fn call(
                __input: <__Signature as __tr::Signature>::Input,
                __state: &__State,
                __context: #krate::Context<'_>,
            ) -> impl ::core::future::Future<Output = __tr::Result<<__Signature as __tr::Signature>::Output, <__Signature as __tr::Signature>::Error>> + __tr::MaybeSend {
                #(#input_checks)*
                #output_checks
                #call
            }
        }
    }

    fn call(&self, inputs: &Inputs) -> TokenStream {
        let function = self.function;
        let arguments = inputs.params.iter().map(|Param { role, ty, cfgs }| {
            let span = here(ty.span());
            let value = match role {
                Role::Field(name, _) => quote!(__input.#name),
                Role::Input => quote!(__input),
                Role::State => quote!(__state),
                Role::SharedState => quote!(::core::clone::Clone::clone(__state)),
                Role::Context if matches!(ty, Type::Reference(_)) => {
                    quote_spanned!(span=> &__context)
                }
                Role::Context => quote_spanned!(span=> __context),
            };
            quote!(#(#cfgs)* #value)
        });
        let name = &function.sig.ident;
        let span = here(name.span());
        let owner = self.home.owner().map(|owner| &owner.ty).into_iter();
        let call = quote_spanned!(span=> #(<#owner>::)* #name(#(#arguments),*));
        let lends_context = inputs
            .params
            .iter()
            .any(|param| matches!((&param.role, &param.ty), (Role::Context, Type::Reference(_))));
        // Where it can be, the function's own future is the tool's: a wrapper costs to compile and to run.
        let future = match function.sig.asyncness {
            Some(_) if !lends_context => {
                quote_spanned!(span=> <__Signature as __tr::Signature>::leave_async(#call))
            }
            Some(_) => {
                quote_spanned!(span=> async move { <__Signature as __tr::Signature>::leave(#call.await) })
            }
            None => {
                quote_spanned!(span=> async move { <__Signature as __tr::Signature>::leave(#call) })
            }
        };
        quote! {
            let __input = <__Signature as __tr::Signature>::enter(__input);
            #future
        }
    }
}
