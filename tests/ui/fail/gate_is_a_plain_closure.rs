fn main() {
    let _ = toolroute::Options::new()
        .gate(|call| if call.name() == "refund" { Err("not today".to_owned()) } else { Ok(()) });
}
