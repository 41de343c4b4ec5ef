//! Seeded randomness, so that a failure can be repeated.

use diskschema::edit::{Editor, NewPartition};
use diskschema::types::{GptType, MbrType};
use diskschema::{PartitionType, Sectors, TableKind};
use proptest::prelude::Rng;
use proptest::test_runner::{Config, RngAlgorithm, RngSeed, TestRng};

pub fn config(cases: u32) -> Config {
    Config {
        cases: super::sample(0..cases).count() as u32,
        rng_seed: RngSeed::Fixed(0xd15c),
        failure_persistence: None,
        ..Config::default()
    }
}

pub struct Dice(TestRng);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4)))
    }

    pub fn below(&mut self, limit: u64) -> u64 {
        self.0.next_u64() % limit
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u64) as usize].clone()
    }

    /// Tries one edit, with sizes up to `largest` sectors. One that is refused changes nothing.
    pub fn edit(&mut self, table: &mut Editor, largest: u64) {
        let before = (table.partitions(), table.free_space());
        let number =
            before.0.get(self.below(before.0.len() as u64 + 1) as usize).map(|it| it.number());
        let sectors = Sectors(1 + self.below(largest));
        let is_mbr = table.table() == TableKind::Mbr;
        let partition_type: PartitionType = if is_mbr {
            self.pick(&[MbrType::LINUX, MbrType::LINUX_SWAP]).into()
        } else {
            self.pick(&[GptType::LINUX_FILESYSTEM, GptType::LINUX_SWAP]).into()
        };
        let new = NewPartition::new(partition_type).sectors(sectors);
        let result = match (self.below(10), number) {
            _ if is_mbr && table.extended().is_none() => table
                .add(NewPartition::new(MbrType::EXTENDED).sectors(Sectors(6 * largest)))
                .map(drop),
            (0 | 1, Some(number)) => table.remove(number),
            (2, Some(number)) => table.resize(number, sectors),
            (3, Some(number)) => table.set_type(number, partition_type),
            (4, Some(number)) => table.set_bootable(number, self.pick(&[false, true])),
            (5, Some(number)) => table.set_name(number, self.pick(&["boot", "données", "a b"])),
            (6..9, _) if is_mbr => table.add(new.logical()).map(drop),
            _ => table.add(new).map(drop),
        };
        if result.is_err() {
            assert_eq!((table.partitions(), table.free_space()), before);
        }
    }
}
