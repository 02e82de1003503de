//! Closures that read a rule's keys.
//!
//! A key is read by plain field access, so the compiler itself reports a field that does not exist.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};
use syn::spanned::Spanned;

use crate::field::Field;
use crate::names::here;

/// An `Option<KeyDecl>` for these fields of `tool`, all of its input or all of its output. `writer` is
/// the trait that each must have.
pub(super) fn key(tool: &TokenStream, fields: &[&Field], writer: &str) -> TokenStream {
    let Some(first) = fields.first() else { return quote!(__tr::None) };
    let path = fields.iter().map(|field| field.path()).collect::<Vec<_>>().join(",");
    let (holder, rows) = (holder(tool, first), rows(fields, 0, writer));
    let retypes = fields.iter().enumerate().map(|(number, field)| {
        let value = access("__holder", field);
        quote!(#number => (&&&__tr::type_of(|__holder: &#holder| #value)).retype(__json, __key),)
    });
    let (decode, schema) = match first.in_output {
        true => (quote!(<__tr::Probe<#holder>>::DECODE), quote!(__tr::None)),
        false => {
            (quote!(__tr::None), quote!(__tr::Some(|| <#tool as __tr::Routed>::SPEC.schema())))
        }
    };
    quote! {{
        use __tr::Retype as _;
        __tr::Some(__tr::KeyDecl {
            path: #path,
            typed: __tr::Some(__tr::TypedKey {
                read: |__any, __rows| {
                    let __element0 = __any.downcast_ref::<#holder>()?;
                    #rows
                    __tr::Some(())
                },
                retype: |__field, __json, __key| match __field { #(#retypes)* _ => __tr::None },
                decode: #decode,
                sample: <__tr::Probe<#holder>>::SAMPLE,
                schema: #schema,
            }),
        })
    }}
}

/// Writes a key for each element of the list at `depth`, or if it is empty one without its fields.
fn rows(fields: &[&Field], depth: usize, writer: &str) -> TokenStream {
    let leg = |field: &Field, depth: usize| {
        let element = format_ident!("__element{depth}", span = here(field.span));
        step(quote!(#element), field, depth)
    };
    let writes = fields.iter().map(|field| {
        if field.depth() > depth {
            return quote!(__rows.skip());
        }
        let (value, writer) = (leg(field, field.depth()), Ident::new(writer, here(field.span)));
        quote_spanned!(here(field.span)=> __tr::#writer::write(#value, __rows))
    });
    let row = quote!(__rows.start()?; #(#writes?;)*);
    let Some(deeper) = fields.iter().find(|field| field.depth() > depth) else { return row };
    let (list, element) = (leg(deeper, depth), format_ident!("__element{}", depth + 1));
    let (elements, inner) = (elements(&list, deeper, depth), rows(fields, depth + 1, writer));
    quote! {
        let __elements = #elements;
        if __elements.is_empty() { #row }
        for #element in __elements.all() { #inner }
    }
}

/// The one place that asks for a list, so that a field which is none gives one error.
fn elements(list: &TokenStream, field: &Field, depth: usize) -> TokenStream {
    let span = here(field.legs[depth + 1].0);
    quote_spanned!(span=> { let __list = #list; __tr::List::elements(__list) })
}

/// An item that compiles only if the two fields have types that can be compared.
pub(super) fn comparison(
    (tool, theirs): (&TokenStream, &Field),
    (me, mine): (&TokenStream, &Field),
) -> TokenStream {
    let (their_type, my_type) = (holder(tool, theirs), holder(me, mine));
    let (their_value, my_value) = (access("__theirs", theirs), access("__mine", mine));
    let compare = quote_spanned! {here(mine.span)=> {
        let __value = #their_value;
        __tr::Comparable::compare(__value, #my_value)
    }};
    quote!(const _: () = { let _ = |__theirs: &#their_type, __mine: &#my_type| #compare; };)
}

fn holder(tool: &TokenStream, field: &Field) -> TokenStream {
    match field.in_output {
        true => quote_spanned!(tool.span()=> <#tool as __tr::Routed>::Output),
        false => quote_spanned!(tool.span()=> <#tool as __tr::Routed>::Input),
    }
}

/// A reference to the field, in some element of each list.
fn access(holder: &str, field: &Field) -> TokenStream {
    let holder = Ident::new(holder, here(field.span));
    (0..field.depth()).fold(step(quote!(#holder), field, 0), |list, depth| {
        let elements = elements(&list, field, depth);
        step(quote!(#elements.any()), field, depth + 1)
    })
}

/// Follows one leg of a field from a reference.
fn step(from: TokenStream, field: &Field, depth: usize) -> TokenStream {
    match &*field.legs[depth].1 {
        [] => from,
        members => quote_spanned!(here(field.span)=> &#from #(.#members)*),
    }
}
