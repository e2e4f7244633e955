//! A table and a queue against a map and a heap, with spills, checkpoints and crashes.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use ak_store::{
    Disk, Pieces, SavedPiece, SavedQueue, SavedTable, SortedQueue, Store, StoreError, Table,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Saved = (SavedTable, SavedQueue, Vec<SavedPiece>);

#[derive(Clone, Debug)]
enum Action {
    Put(u16, usize),
    Change(u16),
    Remove(u16),
    Push(u8, usize),
    Pop(u8),
    Drain,
    Checkpoint,
    Crash,
}

#[derive(Clone, Default)]
struct Model {
    table: BTreeMap<Vec<u8>, Vec<u8>>,
    queue: BTreeSet<(u64, Vec<u8>, Vec<u8>)>,
}

struct State {
    store: Arc<Store>,
    table: Table,
    queue: SortedQueue,
}

impl State {
    fn open(folder: &Path, memory: usize, saved: Option<&[u8]>) -> Result<Self, StoreError> {
        let store = Store::new(Disk::durable(folder.join("state"), u64::MAX), memory);
        let (mut table, mut queue) = (Table::new(&store), SortedQueue::new(&store));
        if let Some(saved) = saved {
            let saved: Saved = minicbor_serde::from_slice(saved).unwrap();
            let pieces = store.disk().open(saved.2)?;
            table.restore(&saved.0, &pieces)?;
            queue.restore(&saved.1, &pieces)?;
        }
        Ok(Self {
            store,
            table,
            queue,
        })
    }

    fn checkpoint(&mut self) -> Vec<u8> {
        let mut pieces = Pieces::default();
        let (table, queue) = (self.table.save(&mut pieces), self.queue.save(&mut pieces));
        self.store.disk().prepare(&pieces.0).unwrap();
        let bytes = minicbor_serde::to_vec((table, queue, pieces.0)).unwrap();
        self.store.disk().commit();
        bytes
    }

    fn drain(&mut self) -> BTreeMap<Vec<u8>, Vec<u8>> {
        let mut all = BTreeMap::new();
        let take = |key: &[u8], value: &[u8]| {
            assert!(all.insert(key.to_vec(), value.to_vec()).is_none());
            Ok(())
        };
        self.table.drain(take).unwrap();
        all
    }

    fn pop(&mut self) -> Option<(u64, Vec<u8>, Vec<u8>)> {
        let first = self.queue.first()?;
        let first = (first.rank, first.key.to_vec(), first.value.to_vec());
        self.queue.pop().unwrap();
        Some(first)
    }
}

fn actions() -> impl Strategy<Value = Vec<Action>> {
    let size = || prop_oneof![30 => 0..60usize, 3 => 0..5000usize, 1 => 30_000..70_000usize];
    let action = prop_oneof![
        200 => (0..120u16, size()).prop_map(|(key, size)| Action::Put(key, size)),
        100 => (0..120u16).prop_map(Action::Change),
        100 => (0..120u16).prop_map(Action::Remove),
        200 => (0..20u8, size()).prop_map(|(rank, size)| Action::Push(rank, size)),
        20 => (0..12u8).prop_map(Action::Pop),
        1 => Just(Action::Drain),
        12 => Just(Action::Checkpoint),
        4 => Just(Action::Crash),
    ];
    prop::collection::vec(action, 0..1500)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 120,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn they_agree_with_the_model(
        actions in actions(),
        memory in prop::sample::select(vec![0, 3000, 200_000, 1 << 30]),
    ) {
        let folder = tempfile::tempdir().unwrap();
        let mut state = State::open(folder.path(), memory, None).unwrap();
        let (mut model, mut saved) = (Model::default(), None);
        for (step, action) in actions.into_iter().enumerate() {
            let key = |key: u16| key.to_string().into_bytes();
            match action {
                Action::Put(n, size) => {
                    state.table.put(&key(n), &vec![step as u8; size]);
                    model.table.insert(key(n), vec![step as u8; size]);
                }
                Action::Change(n) => {
                    let (slot, is_new) = state.table.find_or_insert(&key(n), || b"new").unwrap();
                    prop_assert_eq!(is_new, !model.table.contains_key(&key(n)));
                    let expected = model.table.entry(key(n)).or_insert(b"new".to_vec());
                    prop_assert_eq!(state.table.value(slot), &expected[..]);
                    state.table.value_mut(slot).reverse();
                    expected.reverse();
                }
                Action::Remove(n) => {
                    let slot = state.table.find(&key(n)).unwrap();
                    let value = slot.map(|slot| state.table.value(slot).to_vec());
                    prop_assert_eq!(value, model.table.remove(&key(n)));
                    slot.into_iter().for_each(|slot| state.table.remove(slot));
                }
                Action::Push(rank, size) => {
                    let (key, value) = (key(step as u16), vec![step as u8; size]);
                    state.queue.push(rank.into(), &[&key], &[&value]).unwrap();
                    model.queue.insert((rank.into(), key, value));
                }
                Action::Pop(count) => for _ in 0..count {
                    prop_assert_eq!(state.pop(), model.queue.pop_first());
                },
                Action::Drain => prop_assert_eq!(state.drain(), std::mem::take(&mut model.table)),
                Action::Checkpoint => saved = Some((state.checkpoint(), model.clone())),
                Action::Crash => {
                    drop(state);
                    let bytes = saved.as_ref().map(|it| &it.0[..]);
                    state = State::open(folder.path(), memory, bytes).unwrap();
                    model = saved.as_ref().map(|it| it.1.clone()).unwrap_or_default();
                }
            }
            state.table.tidy().unwrap();
        }
        prop_assert_eq!(state.drain(), model.table);
        prop_assert!(std::iter::from_fn(|| state.pop()).eq(model.queue));
    }
}

fn fill(table: &mut Table, keys: std::ops::Range<u32>, value: u8) -> Result<(), StoreError> {
    keys.into_iter().try_for_each(|key| {
        table.put(&key.to_le_bytes(), &[value; 100]);
        table.tidy()
    })
}

fn file_size(folder: &Path) -> u64 {
    std::fs::metadata(folder.join("state")).unwrap().len()
}

#[test]
fn a_checkpoint_writes_only_what_has_changed() {
    let folder = tempfile::tempdir().unwrap();
    let mut state = State::open(folder.path(), 1 << 30, None).unwrap();
    fill(&mut state.table, 0..100_000, 1).unwrap();
    state.checkpoint();
    let whole = std::fs::read(folder.path().join("state")).unwrap();
    fill(&mut state.table, 0..1000, 2).unwrap();
    assert!(state.checkpoint().len() < 1000);
    let later = std::fs::read(folder.path().join("state")).unwrap();
    assert!(later.starts_with(&whole) && later.len() - whole.len() < whole.len() / 50);
}

#[test]
fn the_file_does_not_grow_while_the_same_keys_change() {
    let folder = tempfile::tempdir().unwrap();
    let mut state = State::open(folder.path(), 100_000, None).unwrap();
    for round in 0..50 {
        fill(&mut state.table, 0..5000, round).unwrap();
        state.checkpoint();
        assert!(file_size(folder.path()) < 10 * 5000 * 120);
    }
    state.table.clear();
    state.checkpoint();
    assert_eq!(file_size(folder.path()), 0);
}

#[test]
fn a_file_that_is_changed_or_cut_short_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let mut state = State::open(folder.path(), 1 << 30, None).unwrap();
    fill(&mut state.table, 0..20_000, 1).unwrap();
    let saved = state.checkpoint();
    drop(state);
    let whole = std::fs::read(folder.path().join("state")).unwrap();
    let mut changed = whole.clone();
    changed[1_500_000] ^= 1;
    for (bytes, is_sound) in [
        (&changed[..], false),
        (&whole[..9000], false),
        (&whole, true),
    ] {
        std::fs::write(folder.path().join("state"), bytes).unwrap();
        let opened = State::open(folder.path(), 1 << 30, Some(&saved));
        assert_eq!(matches!(opened, Err(StoreError::Damaged)), !is_sound);
    }
}

#[test]
fn the_disk_has_a_limit() {
    let mut table = Table::new(&Store::new(Disk::temporary(1 << 20), 100_000));
    let error = fill(&mut table, 0..20_000, 1).unwrap_err();
    assert!(
        error.to_string().contains("more than the 1.0 MiB of disk"),
        "{error}"
    );
}
