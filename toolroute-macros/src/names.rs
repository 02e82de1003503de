//! Names: their case, their limits, and the path to the library.

use std::hash::{DefaultHasher, Hash, Hasher};

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote};
use syn::Path;
use syn::ext::IdentExt;

/// The path to toolroute.
#[derive(Clone, Default)]
pub(crate) struct Krate(pub(crate) Option<Path>);

impl ToTokens for Krate {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match &self.0 {
            Some(path) => path.to_tokens(tokens),
            None => tokens.extend(quote!(::toolroute)),
        }
    }
}

/// `get_order` as `GetOrder`, with the function's span so that go-to-definition finds it.
pub(crate) fn type_name(function: &Ident) -> Ident {
    let name = function.unraw().to_string();
    let words = name.split('_').flat_map(|word| {
        let mut letters = word.chars();
        letters.next().map(|first| first.to_ascii_uppercase()).into_iter().chain(letters)
    });
    let pascal: String = words.collect();
    match syn::parse_str::<Ident>(&pascal) {
        Ok(_) => Ident::new(&pascal, function.span()),
        Err(_) => Ident::new(&format!("Tool{pascal}"), function.span()),
    }
}

/// `GetOrder` as `get_order`, and `HTTPGet` as `http_get`.
pub(crate) fn snake_case(name: &str) -> String {
    let letters: Vec<char> = name.chars().collect();
    let mut snake = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let starts_word = at > 0
            && letter.is_ascii_uppercase()
            && letters[at - 1] != '_'
            && (!letters[at - 1].is_ascii_uppercase()
                || letters.get(at + 1).is_some_and(char::is_ascii_lowercase));
        snake.extend(starts_word.then_some('_'));
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}

/// An identifier for `name`, even if that is a keyword.
pub(crate) fn identifier(name: &str) -> Ident {
    let span = Span::call_site();
    match name {
        "self" | "Self" | "super" | "crate" | "_" => Ident::new(&format!("{name}_"), span),
        _ if name != "gen" && syn::parse_str::<Ident>(name).is_ok() => Ident::new(name, span),
        _ => Ident::new_raw(name, span),
    }
}

/// A generated item's name. It belongs to the macro, so lints on names leave it alone.
pub(crate) fn affixed(prefix: &str, name: &Ident, suffix: &str) -> Ident {
    Ident::new(
        &format!("{prefix}{}{suffix}", name.unraw()),
        Span::call_site().located_at(name.span()),
    )
}

/// The path as the user wrote it, for messages and for comparing.
pub(crate) fn spelling(path: &Path) -> String {
    let segments: Vec<_> =
        path.segments.iter().map(|segment| segment.ident.unraw().to_string()).collect();
    segments.join("::")
}

/// A path's last segment, which is all that two spellings of one tool are likely to share.
pub(crate) fn last(path: &Path) -> String {
    path.segments.last().map(|segment| segment.ident.unraw().to_string()).unwrap_or_default()
}

/// The span of a path's last segment, which is the part that names the tool.
pub(crate) fn span_of(path: &Path) -> Span {
    path.segments.last().map_or_else(Span::call_site, |segment| segment.ident.span())
}

/// The pattern that every provider accepts: `[a-zA-Z_][a-zA-Z0-9_-]{0,63}`.
pub(crate) fn is_tool_name(name: &str) -> bool {
    matches!(name.as_bytes(), [b'a'..=b'z' | b'A'..=b'Z' | b'_', rest @ ..]
        if rest.len() < 64 && rest.iter().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(byte)))
}

/// A number that tells this tool from others of the same name, since a `const fn` cannot compare types.
pub(crate) fn tool_id(name: &str, ident: &Ident) -> u64 {
    let mut hasher = DefaultHasher::new();
    (name, ident.to_string()).hash(&mut hasher);
    if proc_macro::is_available() {
        for span in [ident.span().unwrap(), proc_macro::Span::call_site()] {
            (span.file(), span.line(), span.column()).hash(&mut hasher);
        }
    }
    hasher.finish()
}

/// The candidate that `word` is most likely a misspelling of.
pub(crate) fn near<'a>(word: &str, candidates: &[&'a str]) -> Option<&'a str> {
    let word = word.to_ascii_lowercase();
    let scored = candidates
        .iter()
        .map(|candidate| (edits(word.as_bytes(), candidate.as_bytes()), *candidate));
    let is_close = |(edits, candidate): &(usize, &str)| {
        *edits <= 2
            || word.len() > 3
                && (word.starts_with(candidate)
                    || candidate.starts_with(&word)
                    || word[..3] == candidate[..3])
    };
    scored
        .filter(|scored| word.is_ascii() && is_close(scored))
        .min()
        .map(|(_, candidate)| candidate)
}

fn edits(from: &[u8], to: &[u8]) -> usize {
    let first_row: Vec<usize> = (0..=to.len()).collect();
    let last_row = from.iter().fold(first_row, |above, letter| {
        let mut row = vec![above[0] + 1];
        for (at, other) in to.iter().enumerate() {
            row.push(
                (above[at] + usize::from(letter != other)).min(above[at + 1] + 1).min(row[at] + 1),
            );
        }
        row
    });
    last_row[to.len()]
}

/// The `Type` of `Type::function`.
pub(crate) fn owner(function: &Path) -> Option<Path> {
    let count = function.segments.len().checked_sub(1)?;
    let owner = Path {
        leading_colon: function.leading_colon,
        segments: function.segments.iter().take(count).cloned().collect(),
    };
    owner
        .segments
        .last()?
        .ident
        .unraw()
        .to_string()
        .starts_with(char::is_uppercase)
        .then_some(owner)
}

/// Generated code that errors should point at the user's token for.
pub(crate) fn here(span: Span) -> Span {
    Span::call_site().located_at(span)
}
