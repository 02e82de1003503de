use toolroute::{ToolSet, next_tools, router};

mod read {
    #[toolroute::tool(next = [Search, crate::write::Commit, super::write::Search])]
    pub fn search() {}
}

mod write {
    #[toolroute::tool(next = [])]
    pub(crate) fn commit() {}

    #[toolroute::tool(next = [crate::read::Search], name = "search-and-replace")]
    pub fn search() {}
}

use write::Commit as Save;

router! { Editor { tools = [read::Search, write::Search, Save] } }
router! { OneShot { tools = [write::Commit], entry = any } }

fn main() {
    let next = next_tools::<read::Search>();
    let _: (read::Search, write::Search, Save) = (next.search, next.super_write_search, next.commit);
    assert_eq!(size_of_val(&next), 0);
    assert!(next.names().eq(["search", "commit", "search-and-replace"]));
    let _: Save = OneShot::entry_tools().commit;
    assert!(Editor::run().legal_names().eq(["search", "search-and-replace"]));
    assert!(OneShot::run().legal_names().eq(["commit"]));
}
