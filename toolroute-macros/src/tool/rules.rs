//! Rules about history as constants, with closures that read their keys.
//!
//! A key is read by plain field access, so the compiler itself reports a field that does not exist.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;

use super::attr::{Field, Narrow, ToolOptions, Watched};

pub(super) struct Rules {
    /// `ClauseDecl`s, in the order of their checks.
    pub(super) decls: Vec<TokenStream>,
    pub(super) narrow: TokenStream,
    /// Items that compile only if the key types are comparable.
    pub(super) checks: Vec<TokenStream>,
}

impl Rules {
    pub(super) fn none() -> Self {
        Self { decls: Vec::new(), narrow: quote!(__tr::None), checks: Vec::new() }
    }

    fn push(
        &mut self,
        role: &TokenStream,
        tool: &TokenStream,
        keys: Option<(TokenStream, TokenStream)>,
    ) {
        let keys = keys.map_or_else(
            || quote!(__tr::None),
            |(theirs, mine)| quote!(__tr::Some((#theirs, #mine))),
        );
        self.decls.push(quote!(__tr::ClauseDecl { role: __tr::Role::#role, tool: <#tool as __tr::Routed>::TOOL_REF, keys: #keys }));
    }

    fn watch(&mut self, me: &TokenStream, role: &TokenStream, Watched { tool, keys }: &Watched) {
        let tool = quote!(#tool);
        let (theirs, mine): (Vec<_>, Vec<_>) = keys.iter().cloned().unzip();
        self.push(role, &tool, (!keys.is_empty()).then(|| (key(&tool, &theirs), key(me, &mine))));
        for (theirs, mine) in keys {
            let (their_type, my_type) = (holder(&tool, theirs), holder(me, mine));
            let (their_value, my_value) = (access("__theirs", theirs), access("__mine", mine));
            let compare = quote_spanned!(here(mine.span)=> __tr::Comparable::compare(#their_value, #my_value));
            self.checks.push(quote!(const _: () = { let _ = |__theirs: &#their_type, __mine: &#my_type| #compare; };));
        }
    }
}

pub(super) fn expand(ident: &Ident, options: &ToolOptions) -> Rules {
    let me = quote!(#ident);
    let mut rules = Rules::none();
    for alternatives in &options.requires {
        for (at, watched) in alternatives.iter().enumerate() {
            rules.watch(&me, &if at == 0 { quote!(Requires) } else { quote!(Or) }, watched);
        }
    }
    for watched in &options.not_after {
        rules.watch(&me, &quote!(NotAfter), watched);
    }
    for limit in &options.max_calls {
        let calls = limit.calls;
        let keys = (!limit.keys.is_empty()).then(|| (key(&me, &limit.keys), key(&me, &limit.keys)));
        rules.push(&quote!(MaxCalls(#calls)), &me, keys);
    }
    if let Some(narrow) = &options.narrow {
        for (number, arm) in narrow.arms.iter().enumerate() {
            for tool in &arm.tools {
                rules.push(&quote!(Narrow(#number)), &quote!(#tool), None);
            }
        }
        rules.narrow = picker(&me, narrow);
    }
    rules
}

fn picker(me: &TokenStream, narrow: &Narrow) -> TokenStream {
    let count = narrow.arms.len();
    let arms = narrow.arms.iter().enumerate().map(|(number, arm)| {
        let (pattern, guard) = (&arm.pattern, arm.guard.iter());
        quote!(#pattern #(if #guard)* => __tr::Some(#number))
    });
    let decode = quote_spanned!(here(narrow.span)=> <<Self as __tr::Routed>::Output as __tr::Decodable>::DECODE);
    quote! {
        __tr::Some(__tr::Narrow {
            arms: #count,
            typed: __tr::Some(__tr::Patterns { pick: |__any| match __any.downcast_ref::<<#me as __tr::Routed>::Output>()? {
                #(#arms,)*
                #[allow(unreachable_patterns)]
                _ => __tr::None,
            }, decode: #decode }),
        })
    }
}

/// A `KeyDecl` for these fields of `tool`, of which there is at least one.
fn key(tool: &TokenStream, fields: &[Field]) -> TokenStream {
    let path = fields.iter().map(Field::path).collect::<Vec<_>>().join(",");
    let holder = holder(tool, &fields[0]);
    let writes = fields.iter().map(|field| {
        let value = access("__holder", field);
        quote_spanned!(here(field.span)=> __tr::KeyField::write(#value, __key))
    });
    let retypes = fields.iter().enumerate().map(|(number, field)| {
        let value = access("__holder", field);
        quote!(#number => (&&__tr::type_of(|__holder: &#holder| #value)).retype(__json, __key),)
    });
    let (decode, schema) = match fields[0].in_output {
        true => (quote!(<__tr::Probe<#holder>>::DECODE), quote!(__tr::None)),
        false => {
            (quote!(__tr::None), quote!(__tr::Some(|| <#tool as __tr::Routed>::SPEC.schema())))
        }
    };
    quote! {{
        #[allow(unused_imports)]
        use __tr::{Otherwise as _, Retype as _, RetypeOwned as _};
        __tr::KeyDecl {
            path: #path,
            typed: __tr::Some(__tr::TypedKey {
                read: |__any, __key| {
                    let __holder = __any.downcast_ref::<#holder>()?;
                    #(#writes?;)*
                    __tr::Some(())
                },
                retype: |__field, __json, __key| match __field { #(#retypes)* _ => __tr::None },
                decode: #decode,
                sample: <__tr::Probe<#holder>>::SAMPLE,
                schema: #schema,
            }),
        }
    }}
}

fn holder(tool: &TokenStream, field: &Field) -> TokenStream {
    match field.in_output {
        true => quote_spanned!(tool.span()=> <#tool as __tr::Routed>::Output),
        false => quote_spanned!(tool.span()=> <#tool as __tr::Routed>::Input),
    }
}

fn access(holder: &str, field: &Field) -> TokenStream {
    let (holder, members) = (Ident::new(holder, here(field.span)), &field.members);
    match members.is_empty() {
        true => quote!(#holder),
        false => quote_spanned!(here(field.span)=> &#holder #(.#members)*),
    }
}

/// Generated code that errors should point at the user's token for.
fn here(span: Span) -> Span {
    Span::call_site().located_at(span)
}
