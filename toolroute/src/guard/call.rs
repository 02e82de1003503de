//! A model's request to run a tool.

use std::borrow::Cow;

/// One tool call, as the model made it. It borrows or owns its text.
///
/// ```
/// let call = toolroute::Call::new("call_1", "search", r#"{"query":"TODO"}"#);
/// assert_eq!(call.name(), "search");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Call<'a> {
    id: Cow<'a, str>,
    name: Cow<'a, str>,
    arguments: Cow<'a, str>,
    pub(crate) cut_off: bool,
    /// It was not legal when its turn began, and the run's options demand that.
    pub(crate) premature: bool,
}

impl<'a> Call<'a> {
    /// A call from its id, the tool's name and the arguments as JSON text.
    ///
    /// The id only travels to the outcome: it may be empty or repeated.
    pub fn new(
        id: impl Into<Cow<'a, str>>,
        name: impl Into<Cow<'a, str>>,
        arguments: impl Into<Cow<'a, str>>,
    ) -> Self {
        Self {
            id: id.into(),
            name: name.into(),
            arguments: arguments.into(),
            cut_off: false,
            premature: false,
        }
    }

    /// Marks a call that the model did not finish writing. It is refused in every mode, even if
    /// its arguments happen to parse.
    #[must_use]
    pub fn cut_off(mut self) -> Self {
        self.cut_off = true;
        self
    }

    /// The provider's id for this call.
    #[inline]
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The name of the tool that the model asked for.
    #[inline]
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The arguments, as the model wrote them.
    #[inline]
    pub fn arguments(&self) -> &str {
        &self.arguments
    }

    /// Whether the call was marked with [`cut_off`](Self::cut_off).
    pub fn is_cut_off(&self) -> bool {
        self.cut_off
    }

    /// The same call with another name and other arguments.
    pub(super) fn mended(&self, name: &str, arguments: String) -> Call<'static> {
        Call { name: name.into(), arguments: arguments.into(), ..Call::from(self) }.into_owned()
    }

    /// A call that owns its text.
    pub fn into_owned(self) -> Call<'static> {
        Call {
            id: self.id.into_owned().into(),
            name: self.name.into_owned().into(),
            arguments: self.arguments.into_owned().into(),
            cut_off: self.cut_off,
            premature: self.premature,
        }
    }
}

impl<'a> From<&'a Call<'_>> for Call<'a> {
    fn from(call: &'a Call<'_>) -> Self {
        Self {
            cut_off: call.cut_off,
            premature: call.premature,
            ..Self::new(call.id(), call.name(), call.arguments())
        }
    }
}
