#[path = "../tools.rs"]
mod tools;

fn main() {
    let _ = toolroute::next_tools::<tools::Search>().commit;
}
