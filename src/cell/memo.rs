//! A cache of recent results that threads share.

use std::collections::{HashMap, VecDeque};
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Keeps values until their sizes add up to a budget, and then drops the oldest.
pub struct Memo<K, V> {
    budget: usize,
    contents: Mutex<Contents<K, V>>,
}

struct Contents<K, V> {
    values: HashMap<K, Arc<V>>,
    /// The oldest first.
    insertions: VecDeque<Insertion<K>>,
    total_size: usize,
}

struct Insertion<K> {
    key: K,
    size: usize,
}

impl<K: Copy + Eq + Hash, V> Memo<K, V> {
    /// An empty cache. The `budget` is in whatever unit the values' sizes are given in.
    pub fn new(budget: usize) -> Self {
        let contents =
            Contents { values: HashMap::new(), insertions: VecDeque::new(), total_size: 0 };
        Self { budget, contents: Mutex::new(contents) }
    }

    /// The value for a key. If there is none, `make` makes it and `size_of` measures it.
    ///
    /// No lock is held while a value is made, so two threads may both make it. The first is kept.
    pub fn get_or_make(
        &self,
        key: K,
        make: impl FnOnce() -> V,
        size_of: impl FnOnce(&V) -> usize,
    ) -> Arc<V> {
        if let Some(value) = self.get(key) {
            return value;
        }

        let value = make();
        let size = size_of(&value);
        self.insert(key, value, size)
    }

    fn get(&self, key: K) -> Option<Arc<V>> {
        self.lock().values.get(&key).cloned()
    }

    fn insert(&self, key: K, value: V, size: usize) -> Arc<V> {
        let mut contents = self.lock();
        while contents.total_size + size > self.budget
            && let Some(oldest) = contents.insertions.pop_front()
        {
            contents.values.remove(&oldest.key);
            contents.total_size -= oldest.size;
        }

        contents.insertions.push_back(Insertion { key, size });
        contents.total_size += size;
        contents.values.entry(key).or_insert(Arc::new(value)).clone()
    }

    fn lock(&self) -> MutexGuard<'_, Contents<K, V>> {
        // Every value is whole before it is inserted, so another thread's panic spoils nothing.
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_oldest_value_is_dropped_when_the_budget_is_full() {
        let memo = Memo::new(2);
        let get = |key: char, fresh: u32| *memo.get_or_make(key, || fresh, |_| 1);

        assert_eq!([get('a', 1), get('b', 2), get('a', 3)], [1, 2, 1]);
        assert_eq!([get('c', 4), get('b', 5), get('a', 6)], [4, 2, 6]);
    }
}
