//! A tool declared as a unit struct.

use proc_macro2::{Ident, TokenStream};
use quote::{quote, quote_spanned};
use syn::{Attribute, Fields, ItemStruct};

use super::attr::ToolOptions;
use super::body::Types;
use super::declare::Declaration;
use super::function::has_derive;
use crate::names;
use crate::options::Report;

/// A `derived` struct exists already, and cannot be changed.
pub(super) fn expand(
    mut unit: ItemStruct,
    options: &ToolOptions,
    derived: bool,
    report: &mut Report,
) -> TokenStream {
    let (ident, krate) = (&unit.ident.clone(), &options.krate);
    let (has_fields, is_generic) =
        (!matches!(unit.fields, Fields::Unit), !unit.generics.params.is_empty());
    if has_fields {
        let message = format!(
            "a tool has no fields: write `struct {ident};`, take the model's arguments in `#[tool] impl {ident} {{ fn call(..) }}`, and keep other data in the router's `state`"
        );
        report.error_at(&unit.fields, message);
    } else if is_generic {
        report
            .error_at(&unit.generics, format!("a tool cannot be generic: write `struct {ident};`"));
    } else if let Some(name) = &options.type_name {
        report.error(name.span(), "a struct is the tool's type already: remove `type`");
    }
    if derived && is_generic {
        return TokenStream::new();
    }
    let mut declaration = Declaration::new(&unit.vis, ident, ident, &unit.attrs, options, report);
    let types = Types::of_handler(&quote!(#ident));
    if derived && has_fields {
        declaration.value = quote!(__Reported);
        let (copy, declaration) = (pretend_to_be_copy(&unit), declaration.expand(false, &types));
        return quote!(#copy #declaration);
    }
    let declaration = declaration.expand(report.is_clean(), &types);
    (unit.fields, unit.generics, unit.semi_token) =
        (Fields::Unit, syn::Generics::default(), Some(Default::default()));
    let warning = quote_spanned!(ident.span()=> <__tr::Probe<#ident>>::input);
    let warning = quote! {
        const _: () = {
            use #krate::__private::{self as __tr, Otherwise as _};
            let _ = #warning;
        };
    };
    // A derive cannot see the others of its list. If they conflict, the compiler names this macro.
    let own = match derived {
        true => quote!(#krate::__private::tool_derives_clone_and_copy_so_remove_them!(#ident);),
        false => {
            let copy = copy_impls(ident, &unit.attrs);
            quote!(#unit #copy)
        }
    };
    quote!(#own #declaration #warning)
}

/// Lets a struct with fields pass for a tool, so that its uses add no errors to the one reported.
///
/// A tool is `Copy`, which the fields may not be. But beside a `compile_error!`, the compiler says nothing
/// of the name `__Reported`, which does not exist, nor of a bound that it stands in.
fn pretend_to_be_copy(unit: &ItemStruct) -> TokenStream {
    let (ident, types) = (&unit.ident, unit.fields.iter().map(|field| &field.ty));
    let pretend = names::affixed("__Pretend", ident, "");
    quote! {
        trait #pretend: ::core::marker::Copy {}
        impl<__T> #pretend for __T where __Reported: ::core::marker::Copy {}
        impl ::core::marker::Copy for #ident where #(for<'__a> #types: #pretend),* {}
        impl ::core::clone::Clone for #ident {
            fn clone(&self) -> Self { *self }
        }
    }
}

/// `Clone` and `Copy`, unless `attrs` derive them. Written out, they compile faster than the derives.
pub(super) fn copy_impls(ident: &Ident, attrs: &[Attribute]) -> TokenStream {
    let clone = (!has_derive(attrs, "Clone")).then(|| {
        quote! {
            #[automatically_derived]
            impl ::core::clone::Clone for #ident {
                fn clone(&self) -> Self { *self }
            }
        }
    });
    let copy = (!has_derive(attrs, "Copy"))
        .then(|| quote!(#[automatically_derived] impl ::core::marker::Copy for #ident {}));
    quote!(#clone #copy)
}
