//! The dump paths of the fields of a FAT volume, some of which depend on its type.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::paths;
use crate::disk::volume::contents::Area;
use crate::ondisk::types::BootSector;

pub(super) struct FatPaths<'b> {
    volume: String,
    boot: &'b BootSector,
}

impl<'b> FatPaths<'b> {
    pub fn new(area: &Area<'_>, boot: &'b BootSector) -> Self {
        Self { volume: area.fat_path(), boot }
    }

    pub fn path(&self, rest: &str) -> String {
        format!("{}.{rest}", self.volume)
    }

    /// A field of what follows the BPB.
    pub fn tail(&self, rest: &str) -> String {
        let case = if self.boot.fat32().is_some() { "fat32" } else { "fat16" };
        format!("{}.boot.tail.{case}.{rest}", self.volume)
    }

    /// The count of sectors that is used.
    pub fn sectors(&self) -> String {
        let bits = if self.boot.bpb.total_sectors_16 == 0 { 32 } else { 16 };
        format!("{}.boot.bpb.total_sectors_{bits}", self.volume)
    }

    pub fn fat_size(&self) -> String {
        match self.boot.fat32() {
            Some(_) => self.tail("bpb.fat_size_32"),
            None => self.path("boot.bpb.fat_size_16"),
        }
    }

    pub fn root(&self) -> String {
        match self.boot.fat32() {
            Some(_) => self.tail("bpb.root_cluster"),
            None => self.path("boot.bpb.root_entries"),
        }
    }

    /// Where the boot sector differs from its backup, but for the dirty flag.
    pub fn differences(&self, mut backup: BootSector) -> Vec<String> {
        backup.ebpb_mut().state = self.boot.ebpb().state;
        let boot = paths::section(&self.path("boot"), self.boot);
        paths::differences(&boot, &paths::section(&self.path("backup_boot"), &backup))
    }
}
