//! What a sample gives at each place, and how it is repaired when its type refuses it.

use super::path::Segment;

pub(super) type Names = &'static [&'static str];

#[derive(Clone, Copy, Debug)]
pub(crate) enum Fault {
    Missing(&'static str),
    Duplicate(&'static str),
    Variants(Names),
    Other,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum State {
    #[default]
    Given,
    /// Left out until the type misses it or the search tries it.
    Unused,
    /// Like `Unused`, but nothing says that the type has such a field.
    Guessed,
    Refused,
    Alias,
}

/// What to give at one place in the JSON.
#[derive(Clone, Default)]
pub(crate) struct Node {
    /// `None` for an element of a list, and for the key and the value of a map's entry.
    pub name: Option<String>,
    pub state: State,
    pub children: Vec<Node>,
    /// Which of the `choices` to give. The first is the smallest, such as `None` or `[]`, so that recursion ends.
    pub choice: usize,
    pub choices: usize,
    /// The child that changed last. Serde buffers flattened fields and tagged enums, so their errors come too late to
    /// tell whose they are.
    pub suspect: Option<usize>,
    /// An object whose type did not list its fields.
    pub open: bool,
    /// A map's entry, which no path goes into.
    pub entry: bool,
    /// Keeps the children, and so their names, even if the type refuses them.
    pub pinned: bool,
    /// The search made this choice, after the type had accepted the one before.
    pub varied: bool,
    /// The strings that the type said it accepts.
    pub variants: Names,
}

impl Node {
    pub fn named(name: &str, state: State) -> Self {
        Self { name: Some(name.into()), state, ..Self::default() }
    }

    pub fn segment(&self) -> Segment {
        self.name.clone().map_or(Segment::Each, Segment::Field)
    }

    /// Moves on to the next choice, or is refused if there is none.
    pub fn advance(&mut self) {
        if self.pinned || self.choice + 1 >= self.choices {
            self.state = State::Refused;
        } else {
            let (name, choice) = (self.name.take(), self.choice + 1);
            *self = Self {
                name,
                choice,
                choices: self.choices,
                variants: self.variants,
                ..Self::default()
            };
        }
    }

    fn suspect(&mut self) -> Option<&mut Node> {
        self.children.get_mut(self.suspect?).filter(|child| child.state == State::Given)
    }

    /// Gives a missing field to the innermost object that has not tried it.
    pub fn supply(&mut self, name: &str) -> bool {
        if self.suspect().is_some_and(|child| child.supply(name)) {
            return true;
        }
        match self.children.iter().position(|child| child.name.as_deref() == Some(name)) {
            Some(i) if matches!(self.children[i].state, State::Unused | State::Guessed) => {
                self.children[i].state = State::Given;
                self.suspect = Some(i);
            }
            None if self.open => {
                self.suspect = Some(self.children.len());
                self.children.push(Self::named(name, State::Given));
            }
            _ => return false,
        }
        true
    }

    pub fn blame(&mut self, fault: Fault) {
        if let Some(child) = self.suspect() {
            return child.blame(fault);
        }
        match fault {
            Fault::Variants(names) if self.variants.is_empty() && self.children.is_empty() => {
                // Going back to the first choice would empty an `Option`.
                (self.variants, self.choice) = (names, self.choice.min(1));
            }
            _ => self.advance(),
        }
    }

    /// Serde lists a field's names together, so the duplicate is the name at `last` or, if that is primary, the one before.
    pub fn drop_alias(&mut self, last: usize, primary: &str) -> Option<()> {
        let mut given = self.children.iter_mut().take(last).rev();
        let alias =
            given.find(|c| c.state == State::Given && c.name.as_deref() != Some(primary))?;
        alias.state = State::Alias;
        Some(())
    }
}
