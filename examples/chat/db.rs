//! The SQLite connection.

use std::path::Path;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rusqlite::Connection;

/// Queries are short, so they run in place. That also means that a stop cannot cut one in half.
#[derive(Clone)]
pub struct Db(Arc<Mutex<Connection>>);

impl Db {
    pub fn open(path: &Path) -> rusqlite::Result<Self> {
        let mut connection = Connection::open(path)?;
        // Chats are locked in memory, which is enough only while no other server has this file.
        connection.execute_batch("PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE; COMMIT")?;
        if connection.query_row("PRAGMA user_version", [], |row| row.get::<_, u32>(0))? == 0 {
            let seeding = connection.transaction()?;
            seeding.execute_batch(include_str!("schema.sql"))?;
            seeding.commit()?;
        }
        Ok(Self(Arc::new(Mutex::new(connection))))
    }

    pub fn lock(&self) -> MutexGuard<'_, Connection> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
