//! Tools and routers that share a name.

use pollster::block_on;
use toolroute::{ToolSet, router, tool};

use crate::bank::{call, names};

macro_rules! listing {
    ($module:ident $name:literal) => {
        pub mod $module {
            #[toolroute::tool(next = any, name = $name)]
            pub fn list() -> &'static str {
                $name
            }

            toolroute::router! { pub Listing { tools = [List] } }
        }
    };
}

listing!(files "list_files");
listing!(tables "list_tables");

#[test]
fn a_second_tool_of_one_type_name_joins_under_another() {
    use tables::List as ListTables;
    router! { All { tools = [..files::Listing, ..tables::Listing, ListTables] } }

    assert_eq!(names::<All>(), ["list_files", "list_tables"]);
    assert_eq!(call(&mut All::run(), "list_tables", "").content(), "list_tables");
}

#[test]
fn namesakes_of_one_list_stay_apart_in_groups_edges_and_steps() {
    #[tool(next = [files::List, tables::List])]
    fn plan() {}
    router! { Both { tools = [files::List, tables::List] } }
    router! { All { tools = [Plan, ..Both], entry = [Plan, files::List, tables::List] } }

    let all = All::next_tools::<files::List>();
    let _: (files::List, tables::List) = (all.files_list, all.tables_list);
    let (said, _) = block_on(All::start().to(tables::List).call(tables::ListInput {})).unwrap();
    assert_eq!(said, "list_tables");
    let ((), step) = block_on(All::start().to(Plan).call(PlanInput {})).unwrap();
    let (said, _) = block_on(step.to(files::List).call(files::ListInput {})).unwrap();
    assert_eq!(said, "list_files");
}

#[test]
fn a_group_and_its_tools_may_be_imported_under_other_names() {
    use files::List as Browse;
    use tables::Listing as Tables;
    router! { Browsing { tools = [Browse] } }
    router! { All { tools = [..Browsing, self::tables::List] } }
    router! { Renamed { tools = [..Tables] } }

    let _: files::List = All::entry_tools().browse;
    assert!(block_on(All::start().to(files::List).call(files::ListInput {})).is_ok());
    assert!(Renamed::entry_tools().names().eq(["list_tables"]));
}
