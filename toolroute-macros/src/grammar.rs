//! The grammar of rules. The library parses the same from text, and one table of cases tests both.

use proc_macro2::Span;
use syn::parse::{Parse, ParseStream};
use syn::{Error, Lit, LitStr, Path, Result, Token, token};

use crate::field::Field;
use crate::options::{self, Report, keyword};

/// An item of an option, and whether `else approval` follows it.
pub(crate) struct Item<T> {
    pub(crate) rule: T,
    pub(crate) else_approval: bool,
}

/// `GetOrder(id = order_id)`.
#[derive(Clone)]
pub(crate) struct Watched {
    pub(crate) tool: Path,
    /// The other tool's field, then this tool's. Those of its input come first.
    pub(crate) keys: Vec<(Field, Field)>,
}

/// `RunTests within "10m" since (Edit | Delete)`.
pub(crate) struct Alternative {
    pub(crate) call: Watched,
    pub(crate) within: Option<u32>,
    pub(crate) voiders: Vec<Watched>,
}

/// `500 of dollars per account within "1d"`.
pub(crate) struct Limit {
    pub(crate) number: Number,
    /// The span of the number.
    pub(crate) span: Span,
    pub(crate) amount: Option<Field>,
    pub(crate) keys: Vec<Field>,
    pub(crate) within: Option<u32>,
}

pub(crate) enum Number {
    Integer(u128),
    Float(f64),
    Constant(Path),
}

/// `RunTests since Edit`, or `RunTests after Edit`, in a router.
pub(crate) struct Fresh {
    pub(crate) tool: Path,
    pub(crate) voiders: Vec<Path>,
}

const BRACKETS: &str = "`|` beside `since` needs brackets: write `A since (B | C)`, `(A | B) since C` or `(A since B) | C`";

/// Fails at a word that belongs to another kind of rule, or in another place. `form` shows the right one.
pub(crate) fn no_stray_word(input: ParseStream<'_>, form: &str) -> Result<()> {
    const WORDS: [&str; 7] = ["since", "after", "before", "within", "per", "of", "else"];
    match input.cursor().ident().filter(|(word, _)| WORDS.iter().any(|it| word == it)) {
        Some((word, _)) => Err(input.error(format!("`{word}` cannot stand here: {form}"))),
        None => Ok(()),
    }
}

pub(crate) fn item<T>(input: ParseStream<'_>, rule: T, form: &str) -> Result<Item<T>> {
    let else_approval = input.parse::<Option<Token![else]>>()?.is_some();
    if else_approval && !keyword(input, "approval") {
        return Err(input
            .error("expected `approval`: a call that breaks this rule can only pause for that"));
    }
    no_stray_word(input, form).map(|()| Item { rule, else_approval })
}

/// An item of `requires`, unless `#[cfg]` has removed it.
pub(crate) fn requirement(
    report: &mut Report,
    input: ParseStream<'_>,
) -> Result<Option<Item<Vec<Alternative>>>> {
    let rule = alternatives(report, input)?;
    let form = "an item of `requires` is written as in `RunTests within \"10m\" since Edit`";
    Ok(Some(item(input, rule, form)?).filter(|item| !item.rule.is_empty()))
}

/// `A | B`. A `#[cfg]` stands on one alternative, so that the others still bind.
fn alternatives(report: &mut Report, input: ParseStream<'_>) -> Result<Vec<Alternative>> {
    let (span, mut kept, mut bar, mut has_since) = (input.span(), Vec::new(), None, false);
    loop {
        let is_on = report.is_on(input)?;
        let mut term = if input.peek(token::Paren) {
            let content;
            syn::parenthesized!(content in input);
            let inner = alternatives(report, &content)?;
            if !content.is_empty() {
                return Err(
                    content.error("expected `|` or `)`; `else approval` follows the whole item")
                );
            }
            if inner.is_empty() && is_on {
                return Err(removed(span));
            }
            inner
        } else {
            vec![Alternative { call: input.parse()?, within: None, voiders: Vec::new() }]
        };
        let early = within(input)?;
        let since =
            keyword(input, "since").then(|| voiders(report, input, Watched::parse)).transpose()?;
        let seconds = if early.is_none() { within(input)? } else { early };
        for alternative in &mut term {
            alternative.within = alternative.within.into_iter().chain(seconds).min();
            alternative.voiders.extend(since.iter().flatten().cloned());
        }
        has_since |= since.is_some();
        kept.extend(term.into_iter().filter(|_| is_on));
        let Some(next) = input.parse::<Option<Token![|]>>()? else { break };
        bar = bar.or(Some(next.span));
    }
    match bar {
        Some(bar) if has_since => Err(Error::new(bar, BRACKETS)),
        Some(_) if kept.is_empty() => Err(removed(span)),
        _ => Ok(kept),
    }
}

fn removed(span: Span) -> Error {
    Error::new(
        span,
        "`#[cfg]` has removed every alternative of this requirement, so nothing could meet it: keep one",
    )
}

/// `B`, or `(B | C)`.
fn voiders<T>(
    report: &mut Report,
    input: ParseStream<'_>,
    one: fn(ParseStream<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    if !input.peek(token::Paren) {
        return Ok(vec![one(input)?]);
    }
    let content;
    syn::parenthesized!(content in input);
    let mut kept = Vec::new();
    loop {
        let is_on = report.is_on(&content)?;
        kept.extend(is_on.then_some(one(&content)?));
        if content.is_empty() {
            return Ok(kept);
        }
        content.parse::<Token![|]>()?;
    }
}

/// `joint` is the keyword before the voiders. With all of those removed by `#[cfg]`, `must_call` owes
/// nothing, so that gives `None`.
pub(crate) fn fresh(
    report: &mut Report,
    input: ParseStream<'_>,
    joint: &str,
) -> Result<Option<Fresh>> {
    let keyless = |input: ParseStream<'_>| {
        match options::tool(input)? {
            _ if input.peek(token::Paren) => Err(input
                .error("`ensure` and `must_call` take no keys; for a rule about each key, use `requires` or a `memory`")),
            tool => Ok(tool),
        }
    };
    let tool = keyless(input)?;
    let voiders = keyword(input, joint).then(|| voiders(report, input, keyless)).transpose()?;
    if input.peek(Token![|]) && voiders.is_some() {
        return Err(
            input.error(format!("`|` beside `{joint}` needs brackets: write `A {joint} (B | C)`"))
        );
    }
    let owes_nothing = joint == "after" && voiders.as_ref().is_some_and(Vec::is_empty);
    Ok((!owes_nothing).then(|| Fresh { tool, voiders: voiders.unwrap_or_default() }))
}

pub(crate) fn forbidden(input: ParseStream<'_>) -> Result<Item<Watched>> {
    let watched = input.parse()?;
    match input.peek(Token![|]) {
        true => Err(input.error(
            "any one tool in `not_after` is enough to refuse the call: separate them with `,`",
        )),
        false => item(
            input,
            watched,
            "an item of `not_after` is a tool and its keys, as in `Ship(order_id)`",
        ),
    }
}

fn within(input: ParseStream<'_>) -> Result<Option<u32>> {
    const EXPECTED: &str = "expected a time in quotes: a whole number above 0 and one of `s`, `m`, `h` and `d`, as in `within \"10m\"`";
    if !keyword(input, "within") {
        return Ok(None);
    }
    let text: LitStr = input.parse().map_err(|error| Error::new(error.span(), EXPECTED))?;
    let seconds =
        [('s', 1), ('m', 60), ('h', 3600), ('d', 86_400)].into_iter().find_map(|(mark, unit)| {
            let number = text
                .value()
                .strip_suffix(mark)
                .filter(|it| !it.starts_with('+'))?
                .parse::<u32>()
                .ok()?;
            number.checked_mul(unit).filter(|seconds| *seconds > 0)
        });
    seconds.map(Some).ok_or_else(|| Error::new(text.span(), EXPECTED))
}

impl Parse for Watched {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        let tool = options::tool(input)?;
        let mut keys = match input.peek(token::Paren) {
            true => in_parentheses(input, |input| {
                let theirs: Field = input.parse()?;
                let mine = input
                    .parse::<Option<Token![=]>>()?
                    .map_or_else(|| Ok(theirs.clone()), |_| input.parse())?;
                Ok((theirs, mine.of_this_call()?))
            })?,
            false => Vec::new(),
        };
        keys.sort_by_key(|(theirs, _)| theirs.in_output);
        Field::check_chain(keys.iter().map(|(theirs, _)| theirs))?;
        Field::check_chain(keys.iter().map(|(_, mine)| mine))?;
        Ok(Self { tool, keys })
    }
}

/// An item of the limit `option`.
pub(crate) fn limit(input: ParseStream<'_>, option: &str) -> Result<Item<Limit>> {
    let (span, number) = (input.span(), number(input, option)?);
    let field = |input: ParseStream<'_>| match input.parse::<Field>()?.of_this_call()? {
        field if field.depth() > 0 => Err(Error::new(
            field.legs[1].0,
            "a limit takes one value, not each element of a list: remove the `[*]`",
        )),
        field => Ok(field),
    };
    let amount = match option {
        "max_sum" if keyword(input, "of") => Some(field(input)?),
        "max_sum" => {
            return Err(Error::new(
                span,
                "name the field to add up, as in `max_sum = 500 of dollars`",
            ));
        }
        _ => None,
    };
    let keys = match keyword(input, "per") {
        true if input.peek(token::Paren) => in_parentheses(input, field)?,
        true => vec![field(input)?],
        false => Vec::new(),
    };
    let within = within(input)?;
    let of = if amount.is_some() { " of dollars" } else { "" };
    let form = format!("the order is that of `{option} = 5{of} per account within \"1h\"`");
    item(input, Limit { number, span, amount, keys, within }, &form)
}

fn number(input: ParseStream<'_>, option: &str) -> Result<Number> {
    let span = input.span();
    let example = match option {
        "max_sum" => "`max_sum = 500 of dollars`".to_owned(),
        _ => format!("`{option} = 3` or `{option} = 1 per order_id`"),
    };
    let expected = || Error::new(span, format!("expected a number, as in {example}"));
    if !input.peek(Lit) {
        return Path::parse_mod_style(input).map(Number::Constant).map_err(|_| expected());
    }
    let number = match input.parse()? {
        Lit::Int(number) if option == "max_sum" => Number::Integer(number.base10_parse()?),
        Lit::Int(number) => Number::Integer(number.base10_parse::<u32>()?.into()),
        Lit::Float(number) if option == "max_sum" => {
            Number::Float(number.base10_parse::<f64>()?.min(f64::MAX))
        }
        _ => return Err(expected()),
    };
    match number {
        Number::Integer(0) if option != "max_sum" => Err(Error::new(
            span,
            format!(
                "with `{option} = 0` this tool could never run: allow at least 1, or remove it from the router"
            ),
        )),
        number => Ok(number),
    }
}

fn in_parentheses<T>(
    input: ParseStream<'_>,
    item: fn(ParseStream<'_>) -> Result<T>,
) -> Result<Vec<T>> {
    let content;
    let parentheses = syn::parenthesized!(content in input);
    let items = Vec::from_iter(content.parse_terminated(item, Token![,])?);
    match items.is_empty() {
        true => Err(Error::new(
            parentheses.span.join(),
            "name a key field here, or remove the parentheses",
        )),
        false => Ok(items),
    }
}
