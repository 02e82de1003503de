fn main() {
    let _ = toolroute::Options::new().gate(|call| async move {
        if call.name() == "refund" { Err("not today".to_owned()) } else { Ok(()) }
    });
}
