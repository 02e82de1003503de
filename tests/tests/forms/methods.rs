//! `#[tools]`: what `self` and `Self` may be, and how state reaches a tool.

use std::sync::Arc;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toolroute::{Context, Rule, Tool, router, tool, tools};

use crate::call;

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
struct Shelf {
    books: u32,
}

// `pub` methods of a private type, as programs are commonly written.
#[tools]
impl Shelf {
    const ABOUT: &str = "Counts books.";
    const MOST: u32 = 2;

    fn one() -> u32 {
        1
    }

    fn is_some(input: &CountInput) -> Result<(), String> {
        if input.more > 0 { Ok(()) } else { Err("none".into()) }
    }

    #[tool(next = any, description = Self::ABOUT, max_calls = Self::MOST, check = Self::is_some)]
    pub fn count(&self, #[serde(default = "Self::one")] more: u32) -> u32 {
        self.books + more
    }

    #[tool(next = any)]
    pub async fn join(&self, other: Self, #[context] context: &Context<'_>) -> Option<Self> {
        (context.call_id() == "7").then(|| Self { books: self.books + other.books })
    }

    #[tool(next = any)]
    pub(crate) async fn share(self: Arc<Self>) -> usize {
        Arc::strong_count(&self)
    }

    #[tool(next = any)]
    #[tool(name = "owners", type = Owners)]
    fn sync(self: &Arc<Self>) -> usize {
        Arc::strong_count(self)
    }
}

router! { Library { tools = [Count, Join, Share, Owners], state = Arc<Shelf> } }

fn library() -> toolroute::Run<Library> {
    Library::run_with(Arc::new(Shelf { books: 10 }))
}

#[test]
fn a_method_stays_callable() {
    assert_eq!(Shelf { books: 1 }.count(2), 3);
}

#[test]
fn self_names_the_type_in_options_attributes_and_signatures() {
    let mut run = library();
    assert_eq!(Count::DESCRIPTION, "Counts books.");
    assert_eq!(call(&mut run, "count", r#"{"more":0}"#).violation().unwrap().rule(), Rule::Check);
    assert_eq!(call(&mut run, "count", "{}").content(), "11");
    assert_eq!(call(&mut run, "count", r#"{"more":5}"#).content(), "15");
    assert_eq!(call(&mut run, "count", "{}").violation().unwrap().rule(), Rule::MaxCalls);
    assert_eq!(call(&mut run, "join", r#"{"other":{"books":2}}"#).content(), r#"{"books":12}"#);
}

#[test]
fn an_arc_is_cloned_only_for_a_method_that_owns_one() {
    let mut run = library();
    assert_eq!(call(&mut run, "share", "{}").content(), "2");
    assert_eq!(call(&mut run, "owners", "{}").content(), "1");
}

trait Db: Send + Sync {
    fn rows(&self) -> u32;
}

impl Db for Shelf {
    fn rows(&self) -> u32 {
        self.books
    }
}

#[tool(next = any)]
async fn rows(#[state] db: &dyn Db) -> u32 {
    db.rows()
}

#[tool(next = any)]
fn doubled(#[state] db: &(dyn Db + '_)) -> u32 {
    db.rows() * 2
}

#[tools]
impl dyn Db {
    #[tool(next = any)]
    async fn tripled(&self) -> u32 {
        self.rows() * 3
    }
}

router! { Dynamic { tools = [Rows, Doubled, Tripled], state = Arc<dyn Db> } }

#[test]
fn the_state_may_be_a_trait_object() {
    let mut run = Dynamic::run_with(Arc::new(Shelf { books: 2 }));
    let results =
        ["rows", "doubled", "tripled"].map(|name| call(&mut run, name, "").into_content());
    assert_eq!(results, ["2", "4", "6"]);
}

struct Holder<T>(T);

#[tools]
impl Holder<u8> {
    const SIZE: usize = 2;

    #[tool(next = any)]
    fn pair(&self) -> [u8; Self::SIZE] {
        [self.0; Self::SIZE]
    }
}

router! { Held { tools = [Pair], state = Holder<u8> } }

#[test]
fn a_generic_type_may_have_tools_for_one_of_its_instances() {
    assert_eq!(call(&mut Held::run_with(Holder(4)), "pair", "").content(), "[4,4]");
}
