//! Runs the built command as a user would.

mod audit;
mod check;
#[cfg(unix)]
mod hostile;
mod init;
#[cfg(unix)]
mod proxy;
mod support;
