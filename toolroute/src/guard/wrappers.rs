//! Finds a tool's name inside the markup that some models leave around it.

/// What a model's own template calls the namespace of the tools that it was offered.
const NAMESPACES: [&str; 3] = ["functions.", "default_api.", "default_api:"];

/// The words that gpt-oss puts between its control tokens.
const CHANNELS: [&str; 5] = ["assistant", "commentary", "analysis", "final", "json"];

/// The names that `sent` may stand for, from the longest.
pub(crate) fn unwrapped(sent: &str) -> impl Iterator<Item = &str> {
    let name = without_markup(sent);
    let inner = name.and_then(|name| NAMESPACES.iter().find_map(|it| name.strip_prefix(it)));
    // Kimi numbers its calls: `functions.search:0`.
    let unnumbered = inner
        .and_then(|name| name.rsplit_once(':'))
        .and_then(|(name, number)| number.parse::<u32>().is_ok().then_some(name));
    [name, inner, unnumbered].into_iter().flatten()
}

/// The one word that is neither a control token nor a channel.
fn without_markup(sent: &str) -> Option<&str> {
    let mut pieces = sent.split("<|");
    let first = pieces.next()?;
    if first.len() == sent.len() {
        return Some(sent);
    }
    let mut name = Some(first).filter(|it| !it.is_empty() && *it != "assistant");
    for piece in pieces {
        let (token, words) = piece.split_once("|>")?;
        if !token.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_') {
            return None;
        }
        for word in words.split_ascii_whitespace().filter(|word| !CHANNELS.contains(word)) {
            if name.replace(word.strip_prefix("to=")?).is_some() {
                return None;
            }
        }
    }
    name.or(Some(first))
}
