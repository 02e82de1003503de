//! A router's `memory`, with its type erased.

#![allow(missing_docs)]

use std::any::Any;
use std::fmt;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::key::to_sorted;
use crate::text::Excerpt;
use crate::unwind::catch;

/// What the type of a memory must be.
pub trait MemoryType:
    Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static
{
}
impl<M: Clone + Default + Serialize + DeserializeOwned + Send + Sync + 'static> MemoryType for M {}

trait Erased: Any + Send + Sync {
    fn copy(&self) -> Arc<dyn Erased>;
    fn write(&self) -> serde_json::Result<Value>;
    fn read(&self, stored: Value) -> Result<Arc<dyn Erased>, String>;
}

impl<M: MemoryType> Erased for M {
    fn copy(&self) -> Arc<dyn Erased> {
        Arc::new(self.clone())
    }

    fn write(&self) -> serde_json::Result<Value> {
        to_sorted(self)
    }

    fn read(&self, stored: Value) -> Result<Arc<dyn Erased>, String> {
        let memory: M =
            serde_path_to_error::deserialize(stored).map_err(|error| error.to_string())?;
        Ok(Arc::new(memory))
    }
}

/// Snapshots share it. It is copied when it changes while one of them is still kept.
#[derive(Clone)]
pub struct Memory(Arc<dyn Erased>);

impl Memory {
    pub fn new<M: MemoryType>() -> Self {
        Self(Arc::new(M::default()))
    }

    #[inline]
    pub(crate) fn get(&self) -> &dyn Any {
        &*self.0
    }

    pub(crate) fn get_mut(&mut self) -> &mut dyn Any {
        if Arc::get_mut(&mut self.0).is_none() {
            self.0 = self.0.copy();
        }
        Arc::get_mut(&mut self.0).expect("nothing else has the copy")
    }

    pub(crate) fn write(&self) -> Result<Value, String> {
        explained("written", catch(|| self.0.write().map_err(|error| error.to_string())))
    }

    /// A memory of the same type.
    pub(crate) fn read(&self, stored: Value) -> Result<Self, String> {
        explained("read", catch(|| self.0.read(stored))).map(Self)
    }
}

fn explained<T>(verb: &str, result: Option<Result<T, String>>) -> Result<T, String> {
    let result = result.unwrap_or_else(|| Err("that caused a panic".to_owned()));
    result.map_err(|why| format!("its memory cannot be {verb}: {}", Excerpt::text(&why)))
}

impl fmt::Debug for Memory {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Memory").finish_non_exhaustive()
    }
}
