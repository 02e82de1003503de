//! The struct that holds a function's parameters, as the model sends them.

use proc_macro2::{Ident, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{Attribute, Type, Visibility};

use super::function::{Inputs, has_derive};
use super::param::{Param, Role};
use crate::cfg;
use crate::names::{self, Krate};

/// `remember` is given a copy of the input.
#[derive(Clone, Copy)]
pub(super) enum Cloning {
    No,
    Required,
    /// The macro cannot see whether the tool has a `remember`.
    IfPossible,
}

pub(super) fn expand(
    inputs: &Inputs,
    vis: &Visibility,
    name: &Ident,
    cloning: Cloning,
    krate: &Krate,
) -> TokenStream {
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
    let Inputs { attrs, derives, .. } = inputs;
    let (derive_clone, clone) = match cloning {
        Cloning::No => (None, None),
        _ if has_derive(derives, "Clone") => (None, None),
        Cloning::Required => (Some(quote!(#[derive(::core::clone::Clone)])), None),
        Cloning::IfPossible => (None, Some(clone_if_possible(inputs, name))),
    };
    let doc = format!("The input of `{}`.", name.to_string().trim_end_matches("Input"));
    quote! {
        #alias
        // A plain doc comment would become the description of the schema.
        #[cfg_attr(doc, doc = #doc)]
        #[derive(#krate::serde::Deserialize, #krate::schemars::JsonSchema)]
        #(#derives)*
        #derive_clone
        #[serde(crate = #serde #deny)]
        #[schemars(crate = #schemars)]
        #(#attrs)*
        #[allow(dead_code, missing_docs, missing_debug_implementations, missing_copy_implementations, private_interfaces, unreachable_pub)]
        #[allow(clippy::struct_excessive_bools, clippy::struct_field_names)]
        #vis struct #name { #(#fields),* }
        #clone
    }
}

/// With `for<..>`, a bound that does not hold is no error until something relies on it.
fn clone_if_possible(inputs: &Inputs, name: &Ident) -> TokenStream {
    let (mut aliases, mut bounds, mut copies) = (Vec::new(), Vec::new(), Vec::new());
    for (number, (Param { ty, cfgs, .. }, field, _)) in fields(inputs).enumerate() {
        copies.push(quote!(#(#cfgs)* #field: ::core::clone::Clone::clone(&self.#field)));
        if cfgs.is_empty() {
            bounds.push(quote!(#ty));
            continue;
        }
        // A bound cannot have a condition, but the alias that it names can.
        let alias = format_ident!("__Field{number}");
        let conditions = cfgs.iter().filter_map(|it| cfg::condition(&it.meta));
        aliases.push(quote! {
            #(#cfgs)* type #alias = #ty;
            #[cfg(not(all(#(#conditions),*)))] type #alias = ();
        });
        bounds.push(quote!(#alias));
    }
    let clone = quote! {
        #[automatically_derived]
        impl ::core::clone::Clone for #name where #(for<'__a> #bounds: ::core::clone::Clone),* {
            fn clone(&self) -> Self { Self { #(#copies),* } }
        }
    };
    if aliases.is_empty() { clone } else { quote!(const _: () = { #(#aliases)* #clone };) }
}

fn fields(inputs: &Inputs) -> impl Iterator<Item = (&Param, &Ident, &[Attribute])> {
    inputs.params.iter().filter_map(|param| match &param.role {
        Role::Field(name, attrs) => Some((param, name, attrs.as_slice())),
        _ => None,
    })
}

/// What the derived `Deserialize` is sure to refuse, if anything.
pub(super) fn strictness(inputs: &Inputs) -> Option<TokenStream> {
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
pub(super) fn unusual(inputs: &Inputs) -> impl Iterator<Item = &Type> {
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
