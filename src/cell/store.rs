//! The seam through which costly results are kept between runs.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// A hash of everything that affects a result, the solver's version included.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Key(pub [u8; 32]);

impl Key {
    /// The key of one `kind` of result, computed from `inputs`.
    ///
    /// They must be all that the computation reads, tolerances included, or a result for one input
    /// will be served for another.
    pub fn of(kind: &str, inputs: &impl Serialize) -> Self {
        let all = (env!("CARGO_PKG_VERSION"), env!("SOLVER_VERSION"), kind, inputs);
        let bytes = postcard::to_stdvec(&all).expect("plain data always serializes");
        Self(blake3::hash(&bytes).into())
    }
}

/// A place to keep results. It may forget, but never returns other bytes than it was given.
pub trait Store: Sync {
    /// The bytes kept under `key`.
    fn load(&self, key: Key) -> Option<Vec<u8>>;
    /// Keeps `bytes` under `key`, if it can.
    fn save(&self, key: Key, bytes: &[u8]);
}

/// A store that keeps nothing.
pub struct NoStore;

impl Store for NoStore {
    fn load(&self, _: Key) -> Option<Vec<u8>> {
        None
    }
    fn save(&self, _: Key, _: &[u8]) {}
}

/// The value kept under `key`, which is computed and kept if it is not there.
pub fn cached<T: Serialize + DeserializeOwned>(
    store: &dyn Store,
    key: Key,
    compute: impl FnOnce() -> T,
) -> T {
    if let Some(value) = store.load(key).and_then(|bytes| postcard::from_bytes(&bytes).ok()) {
        return value;
    }

    let value = compute();
    if let Ok(bytes) = postcard::to_stdvec(&value) {
        store.save(key, &bytes);
    }
    value
}
