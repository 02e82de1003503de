//! The rig adapter, with rig's mock model and with its OpenAI client. Most tests run twice: awaited
//! and streamed.

#![cfg(feature = "rig")]

mod conversation;
mod graph;
mod limits;
mod mending;
mod moderation;
mod openai;
mod order;
mod rules;
mod setup;
mod support;
mod together;
mod tools;
mod ways;
