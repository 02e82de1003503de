//! `#[tool]` and `#[derive(Tool)]`.

pub(crate) mod attr;
mod body;
mod declare;
mod function;
mod keys;
mod memory;
mod rules;

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote};
use syn::punctuated::Punctuated;
use syn::{Attribute, Fields, ItemStruct, Path, Token};

use crate::options::Report;
use crate::{cfg, names};
use attr::ToolOptions;
use body::Types;
use declare::Declaration;
use function::Function;

pub(crate) fn attribute(options: TokenStream, item: TokenStream) -> TokenStream {
    // A derive that has met a `#[cfg]` comes back here, marked with `@`.
    let mut rest = options.clone().into_iter();
    match rest.next() {
        Some(TokenTree::Punct(mark)) if mark.as_char() == '@' => expand(rest.collect(), item, true),
        _ => expand(options, item, false),
    }
}

pub(crate) fn derive(item: TokenStream) -> TokenStream {
    let mut input: syn::DeriveInput = match syn::parse2(item) {
        Ok(input) => input,
        Err(error) => return error.into_compile_error(),
    };
    let helpers = input.attrs.iter().filter(|attribute| attribute.path().is_ident("tool"));
    let lists =
        helpers.filter_map(|helper| helper.meta.require_list().ok()).map(|list| &list.tokens);
    let mut options = TokenStream::new();
    for list in lists.filter(|list| !list.is_empty()) {
        let has_comma = matches!(list.clone().into_iter().last(), Some(TokenTree::Punct(last)) if last.as_char() == ',');
        options.extend(if has_comma { quote!(#list) } else { quote!(#list,) });
    }
    input.attrs.retain(|attribute| attribute.path().is_ident("doc"));
    expand(options, input.into_token_stream(), true)
}

fn expand(tokens: TokenStream, item: TokenStream, derived: bool) -> TokenStream {
    let mut report = Report::default();
    let options = ToolOptions::parse(tokens.clone(), &mut report);
    if let Some(condition) = &report.condition {
        let (krate, mark) = (&options.krate, derived.then(|| quote!(@)));
        return cfg::branch(
            &tokens,
            condition,
            |options| quote!(#[#krate::tool(#mark #options)] #item),
        );
    }
    let expanded = if let Ok(function) = syn::parse2::<Function>(item.clone()) {
        on_function(function, &options, &mut report)
    } else if let Ok(unit) = syn::parse2::<ItemStruct>(item.clone()) {
        on_struct(&unit, &options, derived, &mut report)
    } else {
        report.error(
            Span::call_site(),
            "a tool is a function or a unit struct, such as `struct Search;`",
        );
        if derived { TokenStream::new() } else { item }
    };
    quote!(#report #expanded)
}

fn on_function(mut function: Function, options: &ToolOptions, report: &mut Report) -> TokenStream {
    let mut inputs = function.take_inputs(options, report);
    // `remember` is given a copy of the input.
    if let Some(inputs) =
        inputs.as_mut().filter(|it| !options.remember.is_empty() && !derives(&it.derives, "Clone"))
    {
        inputs.derives.push(syn::parse_quote!(#[derive(::core::clone::Clone)]));
    }
    if function.sig.receiver().is_some() {
        // Types cannot be declared inside an `impl`, so there is nothing more to offer.
        return function.into_token_stream();
    }
    let ident = names::type_name(&function.sig.ident);
    let declaration = Declaration::new(
        &function.vis,
        &ident,
        &function.sig.ident,
        &function.attrs,
        options,
        report,
    );
    let body = body::expand(&function, inputs.as_ref(), &ident, options);
    let types = Types::of_function(&function, inputs.as_ref(), &ident);
    let (vis, doc) = (&function.vis, format!("The tool `{}`.", declaration.name));
    let (declaration, copy) =
        (declaration.expand(report.is_clean(), &types), copy_impls(&ident, &[]));
    quote! {
        #function
        #[doc = #doc]
        #[derive(::core::fmt::Debug, ::core::cmp::PartialEq)]
        #[allow(dead_code, unreachable_pub)]
        #vis struct #ident;
        #copy
        #[automatically_derived]
        impl ::core::cmp::Eq for #ident {}
        #declaration
        #body
    }
}

fn on_struct(
    unit: &ItemStruct,
    options: &ToolOptions,
    derived: bool,
    report: &mut Report,
) -> TokenStream {
    let (ident, mut unit) = (&unit.ident, unit.clone());
    let mut is_unit = true;
    if !matches!(unit.fields, Fields::Unit) {
        let message = format!(
            "a tool has no fields: write `struct {ident};`, and keep data in the router's `state`"
        );
        report.error_at(&unit.fields, message);
        is_unit = false;
    } else if !unit.generics.params.is_empty() {
        report
            .error_at(&unit.generics, format!("a tool cannot be generic: write `struct {ident};`"));
        is_unit = false;
    }
    if derived && !is_unit {
        return TokenStream::new();
    }
    (unit.fields, unit.generics, unit.semi_token) =
        (Fields::Unit, syn::Generics::default(), Some(Default::default()));
    let declaration = Declaration::new(&unit.vis, ident, ident, &unit.attrs, options, report)
        .expand(report.is_clean(), &Types::of_handler(ident));
    let copy = copy_impls(ident, &unit.attrs);
    let unit = (!derived).then_some(&unit);
    quote!(#unit #copy #declaration)
}

/// `Clone` and `Copy`, unless `attrs` derive them. Written out, they compile faster than the derives.
fn copy_impls(ident: &Ident, attrs: &[Attribute]) -> TokenStream {
    let clone = (!derives(attrs, "Clone")).then(|| {
        quote! {
            #[automatically_derived]
            impl ::core::clone::Clone for #ident {
                fn clone(&self) -> Self { *self }
            }
        }
    });
    let copy = (!derives(attrs, "Copy"))
        .then(|| quote!(#[automatically_derived] impl ::core::marker::Copy for #ident {}));
    quote!(#clone #copy)
}

fn derives(attributes: &[Attribute], wanted: &str) -> bool {
    let lists = attributes.iter().filter(|attribute| attribute.path().is_ident("derive"));
    let mut paths = lists
        .filter_map(|list| {
            list.parse_args_with(Punctuated::<Path, Token![,]>::parse_terminated).ok()
        })
        .flatten();
    paths.any(|path| path.segments.last().is_some_and(|last| last.ident == wanted))
}
