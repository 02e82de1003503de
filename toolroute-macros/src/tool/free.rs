//! A tool whose type the macro declares: that of a free function, or of a method.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};
use syn::{GenericArgument, PathArguments, Type};

use super::attr::ToolOptions;
use super::body::{Body, Types};
use super::declare::Declaration;
use super::function::{Function, Home, Inputs};
use super::input::Cloning;
use super::param::ungrouped;
use super::unit::copy_impls;
use crate::names::{self, Krate};
use crate::options::Report;

pub(super) fn expand(
    mut function: Function,
    options: &ToolOptions,
    report: &mut Report,
) -> TokenStream {
    let is_method = function.self_token().is_some();
    let items = items(&mut function, Home::Module, options, report);
    // Types cannot be declared inside an `impl`, so there is nothing more to offer.
    let items = (!is_method).then(|| outside_an_impl(items, &options.krate));
    quote!(#function #items)
}

/// The tool's type and all that goes with it. The attributes that are ours leave `function`.
pub(super) fn items(
    function: &mut Function,
    home: Home<'_>,
    options: &ToolOptions,
    report: &mut Report,
) -> TokenStream {
    let inputs = function.take_inputs(home, options.external, report);
    let Function { attrs, vis, sig, .. } = &*function;
    let ident = options.type_name.clone().unwrap_or_else(|| names::type_name(&sig.ident));
    if let Some(used) = inputs.as_ref().and_then(|inputs| namesake(&ident, inputs, home)) {
        let message = format!(
            "this tool's own type would be named `{ident}` too: choose another name, as in `#[tool(type = {ident}Tool, ..)]`"
        );
        if report.is_clean() {
            report.error_at(used, message);
        }
        return TokenStream::new();
    }
    let declaration = Declaration::new(vis, &ident, &sig.ident, attrs, options, report);
    let body = Body {
        krate: &options.krate,
        function,
        inputs: inputs.as_ref(),
        home,
        tool: ident.to_token_stream(),
        input_name: names::affixed("", &ident, "Input"),
        input_vis: vis.clone(),
        cloning: if options.remember.is_empty() { Cloning::No } else { Cloning::Required },
    };
    let types = Types::of_body(&body);
    let doc = format!("The tool `{}`.", declaration.name);
    let declaration = declaration.expand(report.is_clean() && inputs.is_some(), &types);
    let (body, copy) = (body.expand(), copy_impls(&ident, &[]));
    quote! {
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

/// Where the signature uses another type by the name that the tool's would take.
fn namesake<'a>(name: &Ident, inputs: &'a Inputs, home: Home<'a>) -> Option<&'a Type> {
    fn find<'a>(name: &Ident, ty: &'a Type) -> Option<&'a Type> {
        const HOLDERS: &[&str] = &["Result", "Option", "Vec", "Box", "Arc"];
        let Type::Path(path) = ungrouped(ty) else { return None };
        if path.qself.is_none() && path.path.is_ident(name) {
            return Some(ty);
        }
        // Other generic types may take the tool itself, as a marker.
        let last =
            path.path.segments.last().filter(|last| HOLDERS.iter().any(|it| last.ident == it));
        let PathArguments::AngleBracketed(held) = &last?.arguments else { return None };
        held.args.iter().find_map(|argument| match argument {
            GenericArgument::Type(ty) => find(name, ty),
            _ => None,
        })
    }
    let params = inputs.params.iter().map(|param| &param.ty);
    let owner = home.owner().map(|owner| &owner.ty);
    inputs.output.iter().chain(params).chain(owner).find_map(|ty| find(name, ty))
}

/// A macro cannot see whether its function stands in an `impl`, where each item would get an error of
/// its own. So the items of an indented function ride on the attribute of a single struct: in an `impl`
/// the compiler rejects that one, and names the macro that wrote it.
fn outside_an_impl(items: TokenStream, krate: &Krate) -> TokenStream {
    if proc_macro::is_available() && proc_macro::Span::call_site().column() <= 1 {
        return items;
    }
    quote! {
        #krate::__private::a_tool_in_an_impl_needs_the_tools_attribute_on_that_impl! {
            #[#krate::__private::items(#items)]
        }
    }
}
