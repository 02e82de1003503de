//! What is wrong with a graph, in words that a `const fn` can put together.

const CAPACITY: usize = 1024;

/// How many steps of a long path an error shows at each end.
pub(crate) const PATH_ENDS: usize = 6;

/// The token of the declaration that an error points at.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Site {
    Router,
    Tool(usize),
    Entry(usize),
    /// A `must_call` or an `ensure`, by its place among them all.
    RouterRule(usize),
    /// A macro has already reported it.
    Elsewhere,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Problem {
    pub(crate) site: Site,
    text: [u8; CAPACITY],
    len: usize,
}

impl Problem {
    pub(crate) const fn new(site: Site, parts: &[&str]) -> Self {
        let mut problem = Self { site, text: [0; CAPACITY], len: 0 };
        problem.push(parts);
        problem
    }

    /// Leaves out whole parts that do not fit, so the text stays UTF-8.
    pub(crate) const fn push(&mut self, mut parts: &[&str]) {
        while let [part, rest @ ..] = parts {
            let (_, free) = self.text.split_at_mut(self.len);
            if let Some((target, _)) = free.split_at_mut_checked(part.len()) {
                target.copy_from_slice(part.as_bytes());
                self.len += part.len();
            }
            parts = rest;
        }
    }

    pub(crate) const fn text(&self) -> &str {
        match std::str::from_utf8(self.text.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "the graph is invalid",
        }
    }
}

/// Returns a [`Problem`] made of the given parts.
macro_rules! fail {
    ($site:expr, $($part:expr),+ $(,)?) => {
        return Err($crate::graph::problem::Problem::new($site, &[$($part),+]))
    };
}

/// `?`, which a `const fn` cannot use.
macro_rules! attempt {
    ($result:expr) => {
        match $result {
            Ok(value) => value,
            Err(problem) => return Err(problem),
        }
    };
}

pub(crate) use {attempt, fail};
