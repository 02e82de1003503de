//! The macros of toolroute.
