//! One copy of the file allocation table, read a page at a time.

use std::cell::RefCell;
use std::collections::HashSet;
use std::ops::Range;

use crate::files::driver::Area;
use crate::files::error::{Result, damaged};
use crate::ondisk::fat::{Cluster, Geometry};

/// All of a FAT12 fits in one, so no entry lies across two.
const PAGE: u64 = 8192;

/// Runs of clusters, in the order of their file.
pub type Chain = Vec<Range<u32>>;

pub fn length(chain: &Chain) -> u64 {
    chain.iter().map(|run| run.len() as u64).sum()
}

pub struct Table<'d> {
    area: Area<'d>,
    geometry: Geometry,
    copy: u8,
    /// The one that was read last, and its offset in the volume.
    page: RefCell<(u64, Vec<u8>)>,
}

impl<'d> Table<'d> {
    pub fn new(area: Area<'d>, geometry: Geometry, copy: u8) -> Self {
        Self { area, geometry, copy, page: RefCell::new((u64::MAX, Vec::new())) }
    }

    pub fn get(&self, cluster: u32) -> Result<u32> {
        let lacking = || damaged!("its FAT has no entry for cluster {cluster}");
        let entry = self.geometry.entry(self.copy, Cluster(cluster));
        let (entry, start) = entry.zip(self.geometry.fat_offset(self.copy)).ok_or_else(lacking)?;
        let (within, mut page) = ((entry.offset() - start) % PAGE, self.page.borrow_mut());
        let offset = entry.offset() - within;
        if page.0 != offset {
            let length = PAGE.min(start + self.geometry.fat_size() - offset);
            *page = (offset, self.area.read(offset, length as usize)?);
        }
        entry.get(&page.1[within as usize..]).ok_or_else(lacking)
    }

    pub fn chain(&self, first: u32) -> Result<Chain> {
        // A circle must jump somewhere, so only the starts of runs are remembered.
        let (mut chain, mut starts, mut cluster) = (Chain::new(), HashSet::new(), first);
        loop {
            if !self.geometry.contains(Cluster(cluster)) {
                return Err(damaged!(
                    "a cluster chain leads to cluster {cluster}, which does not exist"
                ));
            }
            match chain.last_mut().filter(|run| run.end == cluster) {
                Some(run) => run.end += 1,
                None if starts.insert(cluster) => chain.push(cluster..cluster + 1),
                None => return Err(damaged!("a cluster chain loops, at cluster {cluster}")),
            }
            cluster = match self.get(cluster)? {
                0 => return Err(damaged!("cluster {cluster} is in use, and is marked as free")),
                next if self.geometry.fat_type().ends_chain(next) => return Ok(chain),
                next => next,
            };
        }
    }
}
