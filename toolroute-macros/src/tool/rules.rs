//! A tool's rules as constants.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::Path;

use super::attr::{Narrow, ToolOptions};
use super::body::Types;
use super::keys::{comparison, key};
use super::memory;
use crate::grammar::{Item, Limit, Number, Watched};
use crate::names::{self, here, span_of};

pub(super) struct Rules {
    /// `ClauseDecl`s, in the order of their checks.
    pub(super) decls: Vec<TokenStream>,
    pub(super) narrow: TokenStream,
    pub(super) remember: TokenStream,
    /// The type that its functions take as the memory.
    pub(super) memory: TokenStream,
    /// Items that compile only if keys are comparable, limits in range and the memory one type.
    pub(super) checks: Vec<TokenStream>,
}

impl Rules {
    pub(super) fn none() -> Self {
        let (none, memory) = (quote!(__tr::None), quote!(__tr::NoMemory));
        Self { decls: Vec::new(), narrow: none.clone(), remember: none, memory, checks: Vec::new() }
    }

    fn push(
        &mut self,
        role: TokenStream,
        tool: &TokenStream,
        (within, else_approval): Terms,
        fields: TokenStream,
    ) {
        let within =
            within.map_or_else(|| quote!(__tr::None), |seconds| quote!(__tr::Some(#seconds)));
        self.decls.push(quote! {
            __tr::ClauseDecl {
                terms: __tr::Terms { within: #within, else_approval: #else_approval },
                #fields
                ..__tr::ClauseDecl::new(__tr::Role::#role, <#tool as __tr::Routed>::TOOL_REF)
            }
        });
    }

    fn watch(
        &mut self,
        me: &TokenStream,
        role: TokenStream,
        Watched { tool, keys }: &Watched,
        terms: Terms,
    ) {
        let tool = quote!(#tool);
        let (outputs, inputs): (Vec<_>, Vec<_>) =
            keys.iter().map(|(theirs, _)| theirs).partition(|it| it.in_output);
        let [input, output] = [inputs, outputs].map(|fields| key(&tool, &fields, "KeyField"));
        let mine = key(me, &keys.iter().map(|(_, mine)| mine).collect::<Vec<_>>(), "KeyField");
        self.push(
            role,
            &tool,
            terms,
            quote!(their_input: #input, their_output: #output, mine: #mine,),
        );
        self.checks
            .extend(keys.iter().map(|(theirs, mine)| comparison((&tool, theirs), (me, mine))));
    }

    fn limit(
        &mut self,
        me: &TokenStream,
        role: TokenStream,
        Item { rule, else_approval }: &Item<Limit>,
    ) {
        let (number, span) = match &rule.number {
            Number::Integer(number) => (quote!(#number), here(rule.span)),
            Number::Float(number) => (quote!(#number), here(rule.span)),
            Number::Constant(path) => (quote!(#path), here(span_of(path))),
        };
        let (method, range) = match rule.amount {
            Some(_) => ("ceiling", "the limit of `max_sum` must be above 0, and at most 1e28"),
            None => ("calls", "with this limit the tool could never run: allow at least 1 call"),
        };
        let method = Ident::new(method, span);
        let number = quote_spanned!(span=> __tr::Limit(#number).#method());
        self.checks.push(quote_spanned!(span=> const _: () = #number.check(#range);));
        let keys = key(me, &rule.keys.iter().collect::<Vec<_>>(), "KeyField");
        let amount = key(me, &rule.amount.iter().collect::<Vec<_>>(), "Summable");
        let fields = quote!(their_input: #keys, mine: #keys, subject: #amount,);
        self.push(quote!(#role(#number.value)), me, (rule.within, *else_approval), fields);
    }

    fn check(
        &mut self,
        me: &TokenStream,
        Item { rule: function, else_approval }: &Item<Path>,
        types: &Types,
    ) {
        let name = names::spelling(function).replace("$crate", "crate");
        let check = memory::check(function, types);
        let fields = quote! {
            subject: __tr::Some(__tr::KeyDecl { path: #name, typed: __tr::None }),
            check: __tr::Some(#check),
        };
        self.push(quote!(Check), me, (None, *else_approval), fields);
    }
}

/// A clause's `within`, and whether `else approval` follows its rule.
type Terms = (Option<u32>, bool);
const PLAIN: Terms = (None, false);

pub(super) fn expand(ident: &Ident, types: &Types, options: &ToolOptions) -> Rules {
    let me = quote!(#ident);
    let mut rules = Rules::none();
    (rules.memory, rules.checks) = memory::memory(&me, options, types);
    rules.remember = memory::remember(&options.remember, types);
    for Item { rule, else_approval } in &options.requires {
        for (at, alternative) in rule.iter().enumerate() {
            let role = if at == 0 { quote!(Requires) } else { quote!(Or) };
            rules.watch(
                &me,
                role,
                &alternative.call,
                (alternative.within, *else_approval && at == 0),
            );
            alternative
                .voiders
                .iter()
                .for_each(|voider| rules.watch(&me, quote!(Since), voider, PLAIN));
        }
    }
    for Item { rule, else_approval } in &options.not_after {
        rules.watch(&me, quote!(NotAfter), rule, (None, *else_approval));
    }
    let limits = [quote!(MaxCalls), quote!(MaxAttempts), quote!(MaxSum)];
    for (role, limits) in
        limits.into_iter().zip([&options.max_calls, &options.max_attempts, &options.max_sum])
    {
        limits.iter().for_each(|limit| rules.limit(&me, role.clone(), limit));
    }
    for check in &options.check {
        rules.check(&me, check, types);
    }
    if let Some(narrow) = &options.narrow {
        for (number, arm) in narrow.arms.iter().enumerate() {
            arm.tools.iter().for_each(|tool| {
                rules.push(quote!(Narrow(#number)), &quote!(#tool), PLAIN, quote!())
            });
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
