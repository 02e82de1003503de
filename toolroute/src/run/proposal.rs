//! What a gate is shown.

use std::any::Any;

use super::tool::Handler;

/// A call that has passed the rules, as a [gate](crate::Options::gate) sees it.
#[derive(Clone, Copy, Debug)]
pub struct Proposal<'a> {
    pub(super) id: &'a str,
    pub(super) name: &'a str,
    pub(super) arguments: Option<&'a str>,
    pub(super) input: &'a dyn Any,
}

impl<'a> Proposal<'a> {
    /// The call's id. It is empty for a typed [`Step`](crate::Step).
    pub fn id(&self) -> &'a str {
        self.id
    }

    /// The tool's name.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The input that the tool will receive, if this is a call to `T`.
    ///
    /// Decide on this: aliases, escapes and defaults have been resolved in it. A run of a bare
    /// [`Graph`](crate::Graph) has no typed inputs.
    pub fn input<T: Handler>(&self) -> Option<&'a T::Input> {
        self.input.downcast_ref().filter(|_| self.name == T::NAME)
    }

    /// The arguments as the model wrote them. A typed [`Step`](crate::Step) has none.
    pub fn arguments(&self) -> Option<&'a str> {
        self.arguments
    }
}
