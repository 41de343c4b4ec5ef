//! Gathers every record on a disk. Their fields come from their layouts.

use alloc::format;
use alloc::string::String;

use super::contents::Area;
use super::view::View;
use super::volume::Label;
use super::{Contents, Error, Volume};
use crate::Record;
use crate::block::{Lba, SectorSize};
use crate::fat::{Cluster, FatType};
use crate::gpt::{self, EntryArray, PRIMARY_LBA};
use crate::record::Dump;
use crate::record::dump::Section;
use crate::types::{
    BootSector, DirEntry, Ebr, Fat16Status, Fat32Status, FsInfo, GptEntry, GptHeader, Mbr,
};

impl View<'_> {
    pub(crate) fn dump(&self) -> Result<Dump<'static>, Error> {
        let mut dump = Dump::default();
        let scan = self.scan;
        let strays = if scan.gpt.is_none() { self.stray_headers()? } else { Default::default() };
        if scan.mbr.is_some() || !strays.is_empty() || self.voided_table()?.is_some() {
            self.push::<Mbr>(&mut dump, "mbr".into(), Some(0))?;
        }
        for (index, lba) in scan.ebrs().enumerate() {
            self.push::<Ebr>(&mut dump, format!("ebr[{index}]"), Some(scan.offset(lba)))?;
        }
        if let Some(gpt) = &scan.gpt {
            self.push_copy(&mut dump, "gpt.primary", gpt.primary.lba, gpt.sector_size)?;
            self.push_copy(&mut dump, "gpt.backup", gpt.backup.lba, gpt.sector_size)?;
        }
        for (is_primary, path) in [(true, "stale_gpt.primary"), (false, "stale_gpt.backup")] {
            if let Some(stray) =
                strays.iter().find(|stray| (stray.lba == PRIMARY_LBA) == is_primary)
            {
                self.push_copy(&mut dump, path, stray.lba, stray.sector_size)?;
            }
        }
        let survey = self.survey()?;
        for (area, contents) in &survey.areas {
            self.push_area(&mut dump, area, contents)?;
        }
        if survey.cut_short {
            dump.remark(format!(
                "volumes past the limit of {} are left out",
                super::contents::MAX_VOLUMES
            ));
        }
        if dump.sections().is_empty() {
            dump.remark(match survey.areas.first() {
                Some((_, Contents::Foreign(name))) => {
                    format!("no MBR, GPT or FAT: the disk holds {name}")
                }
                _ => "nothing recognised: no MBR, GPT or FAT".into(),
            });
        }
        Ok(dump)
    }

    fn push<R: Record>(
        &self,
        dump: &mut Dump<'static>,
        path: String,
        offset: Option<u64>,
    ) -> Result<(), Error> {
        if let Some(offset) = offset
            && let Some(bytes) = self.bytes(offset, R::LAYOUT.size())?
        {
            dump.push(path, offset, R::LAYOUT, bytes);
        }
        Ok(())
    }

    /// The header's sector is shown whatever it holds, and the array if the header is valid.
    fn push_copy(
        &self,
        dump: &mut Dump<'static>,
        path: &str,
        lba: Lba,
        sector_size: SectorSize,
    ) -> Result<(), Error> {
        let offset = lba.saturating_offset(sector_size);
        let Some(sector) = self.bytes(offset, sector_size.as_usize())? else {
            return Ok(());
        };
        let array = gpt::check_header(&sector, lba)
            .and_then(|header| EntryArray::new(&header, sector_size));
        let mut header = Section::new(format!("{path}.header"), offset, GptHeader::LAYOUT, sector);
        let mut entries = None;
        if let Ok(array) = array
            && let offset = array.extent().start.saturating_offset(sector_size)
            && let Some(bytes) = self.bytes(offset, array.size())?
        {
            header.outer_checksum = Some(("entries_crc32", array.checksum(&bytes).into()));
            let section = Section::new(format!("{path}.entries"), offset, GptEntry::LAYOUT, bytes);
            entries = Some(Section { stride: Some(array.entry_size()), ..section });
        }
        dump.extend([header].into_iter().chain(entries));
        Ok(())
    }

    fn push_area(
        &self,
        dump: &mut Dump<'static>,
        area: &Area<'_>,
        contents: &Contents,
    ) -> Result<(), Error> {
        let path = area.fat_path();
        match contents {
            Contents::Fat(volume) => self.push_volume(dump, &path, volume),
            Contents::DamagedFat(_) => match self.lost_volume(area)? {
                Some(volume) => self.push_volume(dump, &path, &volume),
                None => {
                    self.push::<BootSector>(dump, format!("{path}.boot"), Some(area.bytes.start))
                }
            },
            Contents::Foreign(_) | Contents::Unknown => Ok(()),
        }
    }

    fn push_volume(
        &self,
        dump: &mut Dump<'static>,
        path: &str,
        volume: &Volume,
    ) -> Result<(), Error> {
        let geometry = volume.geometry();
        let path = |name: &str| format!("{path}.{name}");
        let sector = |offset: Option<u64>| volume.locate(offset?, BootSector::SIZE);
        self.push::<BootSector>(dump, path("boot"), Some(volume.offset()))?;
        self.push::<FsInfo>(dump, path("fsinfo"), sector(geometry.fsinfo_offset()))?;
        self.push::<BootSector>(dump, path("backup_boot"), sector(geometry.backup_boot_offset()))?;
        self.push::<FsInfo>(dump, path("backup_fsinfo"), sector(geometry.backup_fsinfo_offset()))?;
        let status =
            geometry.active_entry(Cluster(1)).and_then(|it| volume.locate(it.offset(), it.size()));
        match geometry.fat_type() {
            FatType::Fat12 => {}
            FatType::Fat16 => self.push::<Fat16Status>(dump, path("status"), status)?,
            FatType::Fat32 => self.push::<Fat32Status>(dump, path("status"), status)?,
        }
        if let Label::Found(offset, entry) = volume.label {
            dump.push(path("label"), offset, DirEntry::LAYOUT, entry.to_bytes());
        }
        Ok(())
    }
}
