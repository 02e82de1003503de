//! A mistake in a policy file, shown as a compiler would show it.

use std::io::{self, IsTerminal};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::failure::{excerpt, nearest, printable};

/// A text in the file, with the bytes that spell it.
#[derive(Clone, Debug)]
pub struct Item {
    pub text: String,
    pub span: Range<usize>,
}

impl Item {
    /// Where `word` stands as a whole word in this item.
    pub fn find(&self, word: &str, source: &str) -> Option<Range<usize>> {
        let spelt = &source[self.span.clone()];
        let in_name = |c: char| c.is_alphanumeric() || "_-".contains(c);
        let (at, _) = spelt.match_indices(word).find(|(at, _)| {
            !spelt[..*at].ends_with(in_name) && !spelt[at + word.len()..].starts_with(in_name)
        })?;
        Some(self.span.start + at..self.span.start + at + word.len()).filter(|it| !it.is_empty())
    }

    /// For an item that cannot be read: the slip, if its last words are nearly `else approval`.
    pub fn misspelt_waiver(&self, source: &str) -> Option<Mistake> {
        let is_near = |word, meant| nearest(word, [meant]).is_some();
        let (written, slip) = match self.text.split_whitespace().collect::<Vec<_>>()[..] {
            [.., "else", "approval"] => return None,
            [_, .., "else", last] => (format!("else {last}"), last),
            [_, .., first, last] if is_near(first, "else") && is_near(last, "approval") => {
                (format!("{first} {last}"), first)
            }
            _ => return None,
        };
        let span = self.find(&written, source).or_else(|| self.find(slip, source));
        let message = format!("a rule or a check cannot end in `{}`", excerpt(&written));
        let mistake = Mistake::new(span.unwrap_or(self.span.clone()), message);
        Some(mistake.help("did you mean `else approval`?"))
    }
}

#[derive(Debug)]
pub struct Mistake {
    pub span: Range<usize>,
    message: String,
    help: Option<String>,
}

impl Mistake {
    pub fn new(span: Range<usize>, message: impl Into<String>) -> Self {
        Self { span, message: message.into(), help: None }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// Suggests the candidate that is nearest to `word`, if one is near.
    pub fn suggest<'a>(self, word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        match nearest(word, candidates) {
            Some(near) => self.help(format!("did you mean `{near}`?")),
            None => self,
        }
    }

    pub fn render(&self, path: &str, source: &str) -> String {
        let place = AnnotationKind::Primary.span(self.span.clone());
        // The renderer makes the title and the source safe for a terminal, but not this.
        let help = self.help.as_deref().map(printable);
        let report = Level::ERROR
            .primary_title(&*self.message)
            .element(Snippet::source(source).path(path).annotation(place))
            .elements(help.map(|help| Level::HELP.message(help)));
        let in_colour = io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
        if in_colour { Renderer::styled() } else { Renderer::plain() }.render(&[report])
    }
}
