//! The methods that this folder gives [`Disk`]. Each hands a view of the disk to a function, which
//! is compiled once, whatever the type of the device.

use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use super::plan::commit;
#[cfg(feature = "std")]
use super::plan::undo;
use super::set::Fields;
use super::sfdisk::{amend, apply, check, export};
use super::{
    Change, EditError, Editor, Export, NewPartition, NewTable, NewVolume, Plan, Repair, Script,
    change, choice, convert, everyday, format, grow, loader, repair, write,
};
use crate::block::{BlockIo, BlockWrite};
use crate::disk::probe::InnerPartition;
use crate::disk::{Disk, Error};
use crate::ondisk::types::MbrType;

impl<D> Disk<D> {
    /// Makes its methods, and those of its editors, give [`EditError::Refused`] in place of
    /// [`EditError::Invalid`] where the refusal has a kind. The messages are the same.
    ///
    /// ```
    /// use diskschema::edit::{NewTable, Refusal};
    /// use diskschema::{Disk, Sectors};
    ///
    /// let disk = Disk::from_device(vec![0; 4096])?.with_typed_errors();
    /// let error = disk.new_table(NewTable::gpt()).unwrap_err();
    /// assert_eq!(error.refusal(), Some(Refusal::DiskTooSmall(Sectors(68))));
    /// # Ok::<(), diskschema::Error>(())
    /// ```
    #[must_use]
    pub fn with_typed_errors(self) -> Self {
        Self { has_typed_errors: true, ..self }
    }

    fn for_caller<T>(&self, result: Result<T, EditError>) -> Result<T, EditError> {
        result.map_err(|error| error.for_caller(self.has_typed_errors))
    }

    fn editor(&self, made: Result<Editor, EditError>) -> Result<Editor, EditError> {
        Ok(Editor { has_typed_errors: self.has_typed_errors, ..self.for_caller(made)? })
    }

    /// The number of the one partition that `text` means: a number, `PARTUUID=` and an id, or a
    /// name, which may follow `PARTLABEL=`. A number is given back as it is, since it may be that
    /// of an extended partition or of a new one.
    pub fn choose_partition(&self, text: &str) -> Result<u32, EditError> {
        self.for_caller(choice::choose(self.partitions(), text))
    }
}

impl<D: BlockIo> Disk<D> {
    /// The partition that `text` means among those that formats list. `2.1` is the first inside
    /// partition 2. Where the disk has no MBR or GPT, a plain number or a name is one too.
    ///
    /// It gives nothing where `text` is for [`choose_partition`](Self::choose_partition).
    pub fn choose_inner_partition(&self, text: &str) -> Result<Option<InnerPartition>, EditError> {
        let (holder, volume) = match choice::holder(text) {
            _ if self.table().is_none() => (None, self.volume()?),
            Some(number) if self.partitions_named(text).next().is_none() => {
                (Some(number), self.partition_volume(number)?)
            }
            _ => return Ok(None),
        };
        let table = volume.filter(|it| it.partitions.is_some());
        self.for_caller(table.map(|it| choice::choose_inner(&it, holder, text)).transpose())
    }

    /// As [`choose_partition`](Self::choose_partition), and also by `LABEL=` or `UUID=` of the
    /// volume in a partition.
    pub fn find_partition(&self, text: &str) -> Result<u32, EditError> {
        self.for_caller(choice::find(self.view(), text))
    }

    /// Starts to change the table that the disk has.
    pub fn edit(&self) -> Result<Editor, EditError> {
        self.editor(Editor::read(self.view()))
    }

    /// Starts an empty table that is to replace whatever the disk has. Boot code is kept.
    pub fn new_table(&self, table: NewTable) -> Result<Editor, EditError> {
        self.editor(table.editor(self.view()))
    }

    /// Plans the writes that give the disk this table.
    ///
    /// An editor from [`edit`](Self::edit) is refused with [`EditError::Changed`] once anything but
    /// its own plans has changed the table, since it would take that change back.
    pub fn plan(&self, table: &Editor) -> Result<Plan, EditError> {
        self.for_caller(write::plan(self.view(), table))
    }

    /// Plans one more partition, as [`Editor::add`] places it.
    pub fn plan_add(&self, partition: NewPartition) -> Result<Plan, EditError> {
        self.for_caller(everyday::add(self.view(), partition))
    }

    /// Plans to unlist a partition, as [`Editor::remove`] does. Its data stays where it is.
    pub fn plan_delete(&self, number: u32) -> Result<Plan, EditError> {
        self.for_caller(everyday::delete(self.view(), number))
    }

    /// Plans to change a partition's entry, its FAT volume's label or serial number, or both.
    pub fn plan_change(&self, change: Change) -> Result<Plan, EditError> {
        self.plan_changes(&[change])
    }

    /// Plans changes to several partitions. Those to a GPT take effect together, also after a
    /// power cut, as a switch between two boot slots must.
    pub fn plan_changes(&self, changes: &[Change]) -> Result<Plan, EditError> {
        self.for_caller(change::plan(self.view(), changes))
    }

    /// Plans new ids for the table and for each partition, as a copy of a disk needs. They are
    /// random, or the same every time from a `seed`. The ids of volumes stay.
    pub fn plan_new_ids(&self, seed: Option<u64>) -> Result<Plan, EditError> {
        self.for_caller(everyday::new_ids(self.view(), seed))
    }

    /// Plans to replace the table by the one that a script describes, with each partition where
    /// sfdisk would put it.
    ///
    /// Of an old table of the same kind it keeps what a script cannot say: boot code, a moved
    /// array, a hybrid MBR, the places of EBRs, and unnamed attribute bits. It keeps the disk's id
    /// too, unless the script has one or a seed. So what [`export`](Self::export) gives plans
    /// nothing on the same disk, unless writing the table again mends a fault.
    ///
    /// A script for another sector size is rescaled. But an image that has no GPT to read, and
    /// whose remains or volumes bear the script out, gets its table at the script's size.
    pub fn plan_script(&self, script: &Script) -> Result<Plan, EditError> {
        self.for_caller(apply::plan(self.view(), script))
    }

    /// How the disk's table differs from a script's, a line for each way. Ids count only where the
    /// script states them, or has a seed.
    pub fn check_script(&self, script: &Script) -> Result<Vec<String>, EditError> {
        self.for_caller(check::differences(self.view(), script))
    }

    /// Plans to add a script's partitions to the table, as `sfdisk --append` does. A GPT is first
    /// fitted to a disk that has grown. On a blank disk, this is [`Self::plan_script`].
    ///
    /// It never replaces anything: a damaged table, or a volume that takes the whole disk, gives
    /// [`EditError::NoTable`].
    pub fn plan_append(&self, script: &Script) -> Result<Plan, EditError> {
        self.for_caller(amend::append(self.view(), script))
    }

    /// Plans to change one partition by a script's one line, as `sfdisk -N` does, or to add it if
    /// there is none of this number. A GPT is first fitted to a disk that has grown.
    ///
    /// What the line leaves out stays. A start or a size after `+` or `-` counts from the old one,
    /// and a size of `+` is all that there is room for. No data is moved.
    ///
    /// ```
    /// use diskschema::{Disk, edit::Script};
    ///
    /// let mut disk = Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
    /// disk.commit(&disk.plan_script_for(2, &Script::parse(", +")?)?)?;
    /// assert_eq!(disk.partition(2)?.sectors().0, 55);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_script_for(&self, number: u32, script: &Script) -> Result<Plan, EditError> {
        self.for_caller(amend::change_one(self.view(), number, script))
    }

    /// The table as a script, in which the disk is called `device`.
    ///
    /// A disk with no table gives the GPT that sector 0 does not announce, if it has one. Tegra
    /// boards have only such a backup.
    pub fn export(&self, device: &str) -> Result<Export, EditError> {
        self.for_caller(export::export(self.view(), device))
    }

    /// Plans an empty FAT volume. Only metadata is written, and of that only what is not zero
    /// already, so a sparse image stays sparse.
    pub fn plan_format(&self, volume: NewVolume) -> Result<Plan, EditError> {
        self.for_caller(format::plan(self.view(), volume))
    }

    /// Plans to write `bytes` at `offset`, outside the table and the partitions: an MBR's boot code
    /// at 0, of 440 bytes at most, or a loader such as U-Boot further on.
    ///
    /// ```
    /// # let mut disk = diskschema::Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
    /// disk.commit(&disk.plan_loader(0, &[0xeb, 0xfe])?)?;
    /// assert!(disk.plan_loader(8192, b"in the way of the GPT's array").is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_loader(&self, offset: u64, bytes: &[u8]) -> Result<Plan, EditError> {
        self.for_caller(loader::plan(self.view(), offset, bytes))
    }

    /// Plans to fit the table to the disk, as after an image is copied to a larger one, and then
    /// to give `partition` all free sectors that follow it. No file system is resized.
    ///
    /// A GPT's backup moves to the last sector. An MBR's extended partition grows, unless the
    /// partition named is another primary one. An encrypted volume's partition stays a multiple of
    /// 4096 bytes, without which LUKS2 may not open.
    pub fn plan_grow(&self, partition: Option<u32>) -> Result<Plan, EditError> {
        self.for_caller(grow::plan(self.view(), partition))
    }

    /// As [`Self::plan_grow`], but the partition ends on a multiple of `alignment` bytes, as LUKS
    /// needs. It never gets shorter.
    pub fn plan_grow_aligned(&self, partition: u32, alignment: u64) -> Result<Plan, EditError> {
        self.for_caller(grow::plan_aligned(self.view(), partition, alignment))
    }

    /// Plans to replace the table by one of the other kind, with the same partitions in the same
    /// sectors. Their ids change, and so must whatever finds them by `PARTUUID`.
    ///
    /// It refuses where the new table has no room, or no equivalent of a partition's type.
    pub fn plan_convert(&self, to: NewTable) -> Result<Plan, EditError> {
        self.for_caller(convert::plan(self.view(), to))
    }

    /// Plans a hybrid MBR, as [`Editor::set_hybrid`] makes it. A partition that is given no type
    /// gets the one that [`plan_convert`](Self::plan_convert) would give it. With none, the MBR
    /// is a plain protective one again.
    pub fn plan_hybrid(&self, partitions: &[(u32, Option<MbrType>)]) -> Result<Plan, EditError> {
        self.for_caller(everyday::hybrid(self.view(), partitions))
    }

    /// Plans to mend what has exactly one right answer, in as few bytes as it can: one copy of a
    /// GPT from the other, the backup's place, the protective MBR, a FAT32 boot sector from its
    /// backup, and FSInfo.
    ///
    /// It never revives a stale GPT, clears a dirty flag, or overwrites foreign data, and it
    /// writes nothing in a partition beyond a FAT volume's reserved sectors.
    pub fn plan_repair(&self) -> Result<Repair, EditError> {
        self.for_caller(repair::plan(self.view()))
    }

    /// Plans to set fields, each given as its path in the [`dump`](Self::dump) and a value in
    /// text: a number, `true` or `false`, a GUID, a type as its `FromStr` takes it, text, or bytes in hex.
    ///
    /// The other copy of a GPT, a FAT32 volume's backups, and all checksums follow. If the disk
    /// would have an error that it does not have now, that is a [hazard](Plan::hazards).
    ///
    /// ```
    /// # let mut disk = diskschema::Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
    /// disk.commit(&disk.plan_set([("gpt.primary.entries[0].name", "firmware")])?)?;
    /// assert_eq!(disk.dump()?.get("gpt.backup.entries[0].name").unwrap(), "\"firmware\"");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_set<P: AsRef<str>, V: AsRef<str>>(
        &self,
        fields: impl IntoIterator<Item = (P, V)>,
    ) -> Result<Plan, EditError> {
        let mut records = Fields::read(self.view())?;
        for (path, value) in fields {
            records.set(path.as_ref(), value.as_ref())?;
        }
        self.for_caller(records.plan(self.view()))
    }
}

#[cfg(feature = "std")]
impl<D: BlockIo> Disk<D> {
    /// Plans to copy all bytes of `input` to the start of a partition. The rest of that stays.
    ///
    /// The plan keeps `input`, and a commit reads it a MiB at a time. The first MiB is cleared first
    /// and written last, so a power cut leaves the old volume, none, or the new one. An undo file
    /// for it is as large as the input. An input whose [checksums](BlockIo::verify_checksums) do not
    /// hold is refused.
    ///
    /// ```
    /// use diskschema::Disk;
    ///
    /// let mut disk = Disk::from_device(std::fs::read("tests/fixtures/gpt-tiny.img")?)?;
    /// disk.commit(&disk.plan_insert(2, Disk::from_device(b"firmware".to_vec())?)?)?;
    /// assert!(disk.partition_bytes(2)?.starts_with(b"firmware"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn plan_insert<S>(&self, number: u32, input: Disk<S>) -> Result<Plan, EditError>
    where
        S: BlockIo + Send + Sync + 'static,
    {
        self.for_caller(super::insert::plan(self.view(), number, input))
    }

    /// Saves what `plan` will overwrite to a new file, and syncs it. Call this before
    /// [`commit`](Self::commit). It never replaces a file, and leaves none unless it is whole.
    pub fn save_undo(
        &self,
        plan: &Plan,
        path: impl AsRef<std::path::Path>,
    ) -> Result<(), EditError> {
        undo::to_file(self.view(), plan, path.as_ref())
    }

    /// As [`save_undo`](Self::save_undo), to any writer. Making it durable is up to the caller.
    pub fn write_undo(
        &self,
        plan: &Plan,
        mut writer: impl std::io::Write,
    ) -> Result<(), EditError> {
        undo::to_writer(self.view(), plan, &mut writer)
    }

    /// Plans to put back what an undo file holds, also if its plan was cut short.
    ///
    /// It refuses another disk, and one where a sector to restore has changed since. Where other
    /// sectors of the table have, or the first sector of a partition, the plan has a hazard.
    pub fn plan_undo(&self, mut undo_file: impl std::io::Read) -> Result<Plan, EditError> {
        undo::plan_from_reader(self.view(), &mut undo_file)
    }

    /// As [`plan_undo`](Self::plan_undo), which holds the whole file in memory. This plan keeps
    /// `undo_file`, such as an [`ImageFile`](crate::block::ImageFile), and a commit reads it a MiB
    /// at a time.
    pub fn plan_undo_from<S>(&self, undo_file: S) -> Result<Plan, EditError>
    where
        S: BlockIo + Send + Sync + 'static,
    {
        let file = crate::disk::device::Device::new(undo_file);
        undo::plan(self.view(), file.size, &file.into())
    }
}

impl<D: BlockWrite> Disk<D> {
    /// Writes a plan, in its order and with its flushes, and then reads the table again.
    ///
    /// It first makes sure that the disk is still as the plan found it, and that the plan has no
    /// [hazard](Plan::hazards) or was forced. It stops at the first write or flush that fails,
    /// which leaves the disk as a power cut would; `docs/write-safety.md` says how that is.
    pub fn commit(&mut self, plan: &Plan) -> Result<(), EditError> {
        self.commit_with_progress(plan, |_| {})
    }

    /// As [`Self::commit`], and calls `progress` with the number of bytes that are done so far.
    pub fn commit_with_progress(
        &mut self,
        plan: &Plan,
        mut progress: impl FnMut(u64),
    ) -> Result<(), EditError> {
        plan.check(self.view())?;
        let announcement = commit::commit(&mut self.device, &mut self.tables, plan, &mut progress)?;
        match announcement.map(|it| (self.device.inner.table_changed(&it.partitions), it.is_needed))
        {
            Some((Err(error), true)) => Err(Error::Announce(Box::new(error)).into()),
            _ => Ok(()),
        }
    }
}
