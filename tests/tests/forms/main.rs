//! The ways to declare a tool, and what each tells about itself.

mod specs;
