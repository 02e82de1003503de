//! The functions of `check` and `remember`, and the memory that they take.
//!
//! A function is named in several places, always with the same tokens and spans, so that the compiler
//! folds its errors into one.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::Path;

use super::attr::ToolOptions;
use super::body::Types;
use crate::names::{self, here, span_of};

/// The type that a tool's functions take as the memory, and items that compile only if they agree.
pub(super) fn memory(
    tool: &TokenStream,
    options: &ToolOptions,
    types: &Types,
) -> (TokenStream, Vec<TokenStream>) {
    let keepers = options.remember.iter().map(|function| (function, quote!(true)));
    let checks = options.check.iter().map(|check| (&check.rule, takes_memory(&check.rule, types)));
    let needs = keepers.chain(checks).filter_map(|(function, takes_it)| {
        let owner = names::owner(function)?;
        Some((function, quote!(__tr::Owner<#owner, { #takes_it }>)))
    });
    let needs: Vec<_> = needs.collect();
    if needs.is_empty() {
        return (quote!(__tr::NoMemory), Vec::new());
    }
    let memory = needs.iter().rfold(
        quote!(__tr::NoMemory),
        |rest, (_, need)| quote!(<#need as __tr::Needs<#rest>>::Memory),
    );
    let agreements = needs.iter().skip(1).map(|(function, need)| {
        quote_spanned! {here(span_of(function))=>
            const _: () = <__Memory as __tr::Agrees<<#need as __tr::Needs<__Memory>>::Memory>>::CHECK;
        }
    });
    let items = quote! {
        type __Memory = #memory;
        impl<__M> __tr::VeiledMemory for #tool where __Memory: __tr::Same<It = __M> {
            type Memory = __M;
        }
        #(#agreements)*
    };
    (quote!(<Self as __tr::VeiledMemory>::Memory), vec![items])
}

/// A `TypedCheck`.
pub(super) fn check(function: &Path, types: &Types) -> TokenStream {
    let (checker, takes_memory) = (checker(function, types), takes_memory(function, types));
    let function = value(function);
    quote!(__tr::TypedCheck { run: |__call| #checker.run(&#function, __call), takes_memory: #takes_memory })
}

/// An `Option<Remember>`.
pub(super) fn remember(functions: &[Path], Types { input, output }: &Types) -> TokenStream {
    let Some(first) = functions.first() else { return quote!(__tr::None) };
    let calls = functions.iter().map(|path| {
        let (memory, function) = (names::owner(path), value(path));
        quote_spanned! {here(span_of(path))=>
            <_ as __tr::Keeps<#memory, __Input, __Output, _>>::keep(
                &#function,
                __tr::Keeper::<#memory, __Input, __Output, _>::of(&#function).shape(),
                (&mut *__memory, __input, __output),
            )
        }
    });
    quote_spanned! {here(span_of(first))=> {
        type __Input = #input;
        type __Output = #output;
        __tr::Some(__tr::Remember {
            copy_input: <__Input as __tr::Copyable>::COPY,
            decode: <__Output as __tr::Readable>::DECODE,
            run: |__memory, __input, __output| { #(#calls?;)* __tr::Some(()) },
        })
    }}
}

fn checker(function: &Path, Types { input, .. }: &Types) -> TokenStream {
    let memory = names::owner(function).map_or_else(|| quote!(__tr::NoMemory), |it| quote!(#it));
    quote_spanned!(here(span_of(function))=> <_ as __tr::Check<#memory, #input, _>>::CHECKER)
}

fn takes_memory(function: &Path, types: &Types) -> TokenStream {
    let (checker, function) = (checker(function, types), value(function));
    quote!(#checker.takes_memory(&#function))
}

/// As `<Type>::function`, a type that does not exist gives the same error as in any other place.
fn value(function: &Path) -> TokenStream {
    match names::owner(function).zip(function.segments.last()) {
        Some((owner, name)) => quote_spanned!(span_of(&owner)=> <#owner>::#name),
        None => quote!(#function),
    }
}
