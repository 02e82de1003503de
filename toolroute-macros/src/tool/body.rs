//! A function's input type and its `Handler` impl.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, ReturnType, Type};

use super::attr::ToolOptions;
use super::function::{Function, Inputs, Param, Role};
use crate::names::{self, Krate};

/// A tool's input and output, as its `check` and `remember` functions take them.
pub(super) struct Types {
    pub(super) input: TokenStream,
    pub(super) output: TokenStream,
}

impl Types {
    pub(super) fn of_handler(tool: &Ident) -> Self {
        Self {
            input: quote!(<#tool as __tr::Routed>::Input),
            output: quote!(<#tool as __tr::Routed>::Output),
        }
    }

    /// They are named directly, since the `Handler` impl has stand-ins if one of them lacks a trait.
    pub(super) fn of_function(function: &Function, inputs: Option<&Inputs>, tool: &Ident) -> Self {
        let Some(inputs) = inputs else { return Self::of_handler(tool) };
        let input = match inputs.params.iter().find(|param| matches!(param.role, Role::Input)) {
            Some(param) => param.ty.to_token_stream(),
            None => names::affixed("", tool, "Input").into_token_stream(),
        };
        let output = match &function.sig.output {
            ReturnType::Type(_, ty) => {
                quote!(<__tr::Returns<#ty, { <__tr::Probe<#ty>>::IS_RESULT }> as __tr::Split>::Output)
            }
            ReturnType::Default => quote!(()),
        };
        Self { input, output }
    }
}

/// With no `inputs`, an error has been reported, and the impl only has to compile.
pub(super) fn expand(
    function: &Function,
    inputs: Option<&Inputs>,
    ident: &Ident,
    options: &ToolOptions,
) -> TokenStream {
    let krate = &options.krate;
    let params = inputs.map_or(&[][..], |inputs| &inputs.params);
    let find = |wanted: fn(&Role) -> bool| {
        params.iter().find(|param| wanted(&param.role)).map(|param| &param.ty)
    };
    let (input_item, input, strictness, unusual) =
        match (inputs, find(|role| matches!(role, Role::Input))) {
            (None, _) => (quote!(), quote!(()), None, Vec::new()),
            (_, Some(ty)) => (quote!(), quote!(#ty), None, vec![ty]),
            (Some(inputs), None) => {
                let name = names::affixed("", ident, "Input");
                (
                    input_struct(function, inputs, &name, krate),
                    quote!(#name),
                    strictness(inputs),
                    unusual(inputs).collect(),
                )
            }
        };
    let state = find(|role| matches!(role, Role::State))
        .map_or_else(|| quote!(#krate::NoState), ToTokens::to_token_stream);
    let (returned, span) = match &function.sig.output {
        ReturnType::Type(_, ty) if inputs.is_some() => (quote!(#ty), ty.span()),
        _ => (quote!(()), function.sig.ident.span()),
    };
    let output_schema = matches!(function.sig.output, ReturnType::Type(..)).then(|| {
        quote!(
            const OUTPUT_SCHEMA: __tr::OutputSchema = <__tr::Probe<Self::Output>>::OUTPUT_SCHEMA;
        )
    });
    let input_checks = unusual.iter().map(|ty| quote!(let () = <#ty as __tr::ToolInput>::CHECK;));
    let output_checks = quote_spanned! {span=>
        let () = <<__Returns as __tr::Split>::Output as __tr::ToolOutput>::CHECK;
        let () = <<__Returns as __tr::Split>::Error as __tr::ToolError>::CHECK;
    };
    let call = match inputs.filter(|_| function.body.is_some()) {
        Some(inputs) => call(function, inputs),
        None => quote!(async {
            ::core::panic!("this tool is `external`: its result is supplied by the application")
        }),
    };
    // An error about a future that is not `Send` points at the function's name.
    let method = quote_spanned! {Span::call_site().located_at(function.sig.ident.span())=>
        #[inline]
        fn call(
            __input: <Self as #krate::Handler>::Input,
            __state: &#state,
            __context: #krate::Context<'_>,
        ) -> impl ::core::future::Future<Output = __tr::Result<<Self as #krate::Handler>::Output, <Self as #krate::Handler>::Error>> + __tr::MaybeSend {
            #(#input_checks)*
            #output_checks
            #call
        }
    };
    quote! {
        #input_item
        const _: () = {
            use #krate::__private as __tr;
            #[allow(unused_imports)]
            use __tr::Otherwise as _;
            type __Returns = __tr::Returns<#returned, { <__tr::Probe<#returned>>::IS_RESULT }>;
            type __Signature = __tr::Or<(#input, __Returns), { <__tr::Probe<(#input, __Returns)>>::FITS }>;

            #[automatically_derived]
            #[allow(deprecated, clippy::manual_async_fn)]
            impl #krate::Handler for #ident {
                type Input = <__Signature as __tr::Signature>::Input;
                type Output = <__Signature as __tr::Signature>::Output;
                type Error = <__Signature as __tr::Signature>::Error;
                type State = #state;
                #strictness
                #output_schema
                #method
            }
        };
    }
}

fn call(function: &Function, inputs: &Inputs) -> TokenStream {
    let arguments = inputs.params.iter().map(|Param { role, ty, cfgs }| {
        let span = Span::call_site().located_at(ty.span());
        let value = match role {
            Role::Field(name, _) => quote!(__input.#name),
            Role::Input => quote!(__input),
            Role::State => quote!(__state),
            Role::Context if matches!(ty, Type::Reference(_)) => quote_spanned!(span=> &__context),
            Role::Context => quote_spanned!(span=> __context),
        };
        quote!(#(#cfgs)* #value)
    });
    let name = &function.sig.ident;
    let span = Span::call_site().located_at(name.span());
    let call = quote_spanned!(span=> #name(#(#arguments),*));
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

fn input_struct(function: &Function, inputs: &Inputs, name: &Ident, krate: &Krate) -> TokenStream {
    // serde and schemars take their path as a string, in which `$crate` would mean nothing.
    let (alias, root) = match &krate.0 {
        None => (quote!(), "::toolroute".to_owned()),
        Some(path) => {
            let alias = names::affixed("__toolroute_", name, "");
            (quote!(use #path::__private as #alias;), alias.to_string())
        }
    };
    let private = if krate.0.is_some() { root.clone() } else { format!("{root}::__private") };
    let fields = fields(inputs).map(|(param @ Param { ty, cfgs, .. }, name, attrs)| {
        // The derives must stay quiet about a type that lacks their trait. For serde, a bound with
        // `for<..>` is no error until it is relied on; schemars is given a stand-in.
        let quiet = unusual(inputs).any(|ty| std::ptr::eq(ty, &param.ty)).then(|| {
            let ty = ty.to_token_stream();
            let bound = format!("for<'__a> {ty}: {private}::Input");
            let probe = format!("{{ #[allow(unused_imports)] use {private}::Otherwise as _; <{private}::Probe<{ty}>>::IS_INPUT }}");
            let schema = format!("<{private}::Or<{ty}, {probe}> as {private}::Field>::Schema");
            quote!(#[serde(bound = #bound)] #[schemars(with = #schema)])
        });
        let field = quote_spanned!(name.span()=> pub #name: #ty);
        quote!(#(#cfgs)* #(#attrs)* #quiet #field)
    });
    let (serde, schemars) = (format!("{root}::serde"), format!("{root}::schemars"));
    // A flattened map is there to collect the fields that nothing else takes.
    let collects_rest = self::fields(inputs)
        .any(|(param, _, attrs)| mentions(attrs, "flatten") && is_map(&param.ty));
    let deny = (!collects_rest && !mentions(&inputs.attrs, "deny_unknown_fields"))
        .then(|| quote!(, deny_unknown_fields));
    let (vis, Inputs { attrs, derives, .. }) = (&function.vis, inputs);
    let doc = format!("The input of `{}`.", function.sig.ident);
    quote! {
        #alias
        // A plain doc comment would become the description of the schema.
        #[cfg_attr(doc, doc = #doc)]
        #[derive(#krate::serde::Deserialize, #krate::schemars::JsonSchema)]
        #(#derives)*
        #[serde(crate = #serde #deny)]
        #[schemars(crate = #schemars)]
        #(#attrs)*
        #[allow(dead_code, missing_docs, missing_debug_implementations, missing_copy_implementations, private_interfaces, unreachable_pub)]
        #[allow(clippy::struct_excessive_bools, clippy::struct_field_names)]
        #vis struct #name { #(#fields),* }
    }
}

fn fields(inputs: &Inputs) -> impl Iterator<Item = (&Param, &Ident, &[Attribute])> {
    inputs.params.iter().filter_map(|param| match &param.role {
        Role::Field(name, attrs) => Some((param, name, attrs.as_slice())),
        _ => None,
    })
}

/// What the derived `Deserialize` is sure to refuse, if anything.
fn strictness(inputs: &Inputs) -> Option<TokenStream> {
    if !inputs.attrs.is_empty() || fields(inputs).any(|(_, _, attrs)| mentions(attrs, "flatten")) {
        return None;
    }
    let is_plain =
        |(param, _, attrs): (&Param, _, _)| param.cfgs.is_empty() && !has_own_parser(attrs);
    // Past a few dozen fields, the nested pairs would meet the compiler's recursion limit.
    let value = match fields(inputs).all(is_plain) && fields(inputs).count() <= 32 {
        true => {
            let types = fields(inputs)
                .fold(quote!(()), |rest, (Param { ty, .. }, ..)| quote!((#ty, #rest)));
            quote!(<__tr::Probe<#types>>::STRICTNESS)
        }
        false => quote!(__tr::Strictness::Closed),
    };
    Some(quote!(const STRICTNESS: __tr::Strictness = #value;))
}

fn has_own_parser(attrs: &[Attribute]) -> bool {
    const WORDS: &[&str] =
        &["with", "deserialize_with", "schema_with", "skip", "skip_deserializing", "bound"];
    WORDS.iter().any(|word| mentions(attrs, word))
}

/// The types of the fields that may lack a trait, and whose error should be in the user's terms.
fn unusual(inputs: &Inputs) -> impl Iterator<Item = &Type> {
    const USUAL: &[&str] = &[
        "String", "Option", "Vec", "bool", "u8", "u16", "u32", "u64", "usize", "i32", "i64", "f32",
        "f64", "<", ">",
    ];
    fields(inputs).filter_map(|(Param { ty, cfgs, .. }, _, attrs)| {
        let is_usual = ty
            .to_token_stream()
            .into_iter()
            .all(|token| USUAL.contains(&token.to_string().as_str()));
        let has_own_parser = has_own_parser(attrs) || has_own_parser(&inputs.attrs);
        // A bound is written as a string, which can hold neither a condition nor `$crate`.
        let is_writable = cfgs.is_empty() && !ty.to_token_stream().to_string().contains('$');
        (!is_usual && !has_own_parser && is_writable).then_some(ty)
    })
}

fn is_map(ty: &Type) -> bool {
    matches!(ty, Type::Path(ty) if ty.path.segments.last().is_some_and(|last| last.ident == "Value" || last.ident.to_string().ends_with("Map")))
}

fn mentions(attrs: &[Attribute], word: &str) -> bool {
    fn holds(tokens: TokenStream, word: &str) -> bool {
        tokens.into_iter().any(|token| match token {
            TokenTree::Group(group) => holds(group.stream(), word),
            TokenTree::Ident(ident) => ident == word,
            _ => false,
        })
    }
    attrs.iter().any(|attribute| holds(attribute.meta.to_token_stream(), word))
}
