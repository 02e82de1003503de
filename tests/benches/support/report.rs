//! One line for each measured figure, with its target.

#[derive(Clone, Copy)]
#[allow(dead_code, reason = "not every benchmark has every kind of target")]
pub enum Target {
    AtMost(f64),
    None,
}

pub fn row(work: &str, detail: &str, figure: f64, target: Target) {
    let verdict = |met: bool| if met { "met" } else { "MISSED" };
    let target = match target {
        Target::AtMost(limit) => format!("at most {limit}: {}", verdict(figure <= limit)),
        Target::None => String::new(),
    };
    println!("{work:<60} {detail:>26} {figure:>8.2}   {target}");
}
