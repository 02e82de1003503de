//! What the tools of compiled routers take, return, remember and check, and the same as JSON.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::reference::{self, Input, Output, plain_check, remember_panics};
use crate::support::{Act, quiet_panic};

#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub struct Element {
    pub a: u8,
    pub b: u8,
}

#[derive(Clone, Default, Deserialize, JsonSchema)]
#[serde(default)]
pub struct In {
    pub x: u8,
    pub y: u8,
    pub xs: Vec<Element>,
    pub n: f64,
    pub z: u8,
    pub zs: Vec<Element>,
    pub act: Act,
}

#[derive(Serialize, Deserialize)]
pub struct Out {
    pub z: u8,
    pub zs: Vec<Element>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Seen(BTreeMap<u8, u8>);

impl Seen {
    pub fn keep(&mut self, input: &In, output: &Out) {
        self.0.insert(input.x, output.z);
    }

    pub fn keep_or_panic(&mut self, input: &In, output: &Out) {
        if remember_panics("peek", input.y, output.z) {
            quiet_panic();
        }
        self.keep(input, output);
    }

    pub fn was_one(&self, input: &In) -> Result<(), &'static str> {
        (self.0.get(&input.x) == Some(&1)).then_some(()).ok_or("no")
    }
}

pub fn is_low(input: &In) -> Result<(), &'static str> {
    plain_check("is_low", input.x, input.y).unwrap().then_some(()).ok_or("no")
}

pub fn is_fragile(input: &In) -> Result<(), &'static str> {
    let passes = plain_check("is_fragile", input.x, input.y).unwrap_or_else(|| quiet_panic());
    passes.then_some(()).ok_or("no")
}

fn list(elements: &[reference::Element]) -> Value {
    elements.iter().map(|[a, b]| json!({ "a": a, "b": b })).collect()
}

/// They hold the output too, for a body to return.
pub fn arguments(
    Input { x, y, xs, tenths }: &Input,
    Output { z, zs }: &Output,
    act: Act,
) -> String {
    let n = f64::from(*tenths) / 10.0;
    json!({ "x": x, "y": y, "xs": list(xs), "n": n, "z": z, "zs": list(zs), "act": act })
        .to_string()
}

pub fn result(Output { z, zs }: &Output) -> String {
    json!({ "z": z, "zs": list(zs) }).to_string()
}
