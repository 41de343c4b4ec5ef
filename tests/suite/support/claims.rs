//! What must hold for any input. The property tests and the fuzz targets both call these.

use std::fmt::Write;
use std::sync::LazyLock;

use diskschema::edit::{NewTable, NewVolume, Plan, Script};
use diskschema::link::Site;
use diskschema::schema::Schema;
use diskschema::types::{GptType, Mbr};
use diskschema::{Code, Disk, Extent, Partition, Severity};

use super::choices::Choices;
use super::images::{Array, Image, entry, slot};
use super::schemas;

/// Small sound disks of each kind, and the sectors of each that hold records.
static BASES: LazyLock<Vec<(Image, Vec<u64>)>> = LazyLock::new(|| {
    let mut bases = Vec::new();
    for sector in [512, 4096] {
        let mut esp = entry(1, 8, 32);
        esp.partition_type = GptType::EFI_SYSTEM;
        let array = Array { count: 8, ..Array::USUAL };
        let mut gpt = Image::gpt_with(sector, 64, array, &[(0, esp), (2, entry(3, 40, 16))]);
        let mut logicals = Image::logicals(sector, 64, &[8, 48, 56], 7);
        logicals.change(8, |ebr: &mut Mbr| ebr.slots[0] = slot(0x0c, 1, 32));
        let mut bare = Image::blank(sector, 32);
        let mut hybrid = gpt.clone();
        hybrid.change(0, |mbr: &mut Mbr| {
            mbr.slots[..2].copy_from_slice(&[slot(0xee, 1, 7), slot(0x0c, 8, 32)])
        });
        hybrid.fat(8, 32);
        let volume = |image: &mut Image, start| {
            [0, 1, 6, 7, 8, image.fat32(start, 32) - start].map(|it| start + it)
        };
        let in_gpt = [&volume(&mut gpt, 8)[..], &[0, 1, 2, 3, 61, 62, 63]].concat();
        let in_mbr = [&volume(&mut logicals, 9)[..], &[0, 8, 48, 56]].concat();
        let in_bare = volume(&mut bare, 0).to_vec();
        bases.extend([
            (gpt, in_gpt),
            (logicals, in_mbr),
            (bare, in_bare),
            (hybrid, vec![0, 1, 2, 8, 9, 13, 63]),
        ]);
    }
    bases
});

/// A disk from any bytes: a base, a change of length, then changes to its records. CRCs may be
/// made right again afterwards, so that what lies behind them is reached.
pub fn image(data: &[u8]) -> Image {
    let (&[base, length, seals], changes) = data.split_first_chunk().unwrap_or((&[0; 3], &[]));
    let (base, records) = &BASES[usize::from(base) % BASES.len()];
    let mut image = base.clone();
    for &[record, place, how, value] in changes.as_chunks().0 {
        let offset = usize::from(place) + 256 * usize::from(how & 1);
        let bytes = &mut image.at(records[usize::from(record) % records.len()])[offset..];
        let length = [1, 1, 1, 2, 4, 8, 64, 512][usize::from(how >> 1 & 7)].min(bytes.len());
        bytes[..length].fill(value);
    }
    for (bit, lba) in [(1, 1), (2, image.last())] {
        if seals & bit == 0 && image.at(lba).starts_with(b"EFI PART") {
            image.seal(lba);
        }
    }
    if length >= 128 {
        image.resize(u64::from(length - 127));
    }
    image
}

fn discard(text: impl std::fmt::Display) {
    discard_start(text, usize::MAX);
}

/// Prints `length` bytes of `text` at most, and checks that they are safe in a terminal.
fn discard_start(text: impl std::fmt::Display, length: usize) {
    struct Nowhere(Option<usize>);
    impl Write for Nowhere {
        fn write_str(&mut self, text: &str) -> std::fmt::Result {
            assert!(
                !text.contains(|c: char| c.is_control() && c != '\n'),
                "{text:?} could drive a terminal"
            );
            self.0 = self.0.and_then(|room| room.checked_sub(text.len()));
            self.0.map(drop).ok_or(std::fmt::Error)
        }
    }
    let mut nowhere = Nowhere(Some(length));
    assert!(write!(nowhere, "{text}").is_ok() || nowhere.0.is_none());
}

fn open(image: &Image) -> Option<Disk<Vec<u8>>> {
    match Disk::from_device(image.bytes.clone()) {
        Ok(disk) => Some(image.sized(disk)),
        Err(diskschema::Error::Container(_)) => None,
        Err(error) => panic!("damage is no error: {error}"),
    }
}

fn places<D>(disk: &Disk<D>) -> Vec<Extent> {
    let mut places: Vec<_> = disk.partitions().iter().map(Partition::extent).collect();
    places.sort();
    places
}

/// Each path of each finding is a field of the dump, or a record that has some.
pub fn paths<D: diskschema::block::BlockIo>(disk: &Disk<D>) {
    let dump = disk.dump_all().unwrap();
    let text = dump.to_string();
    for finding in disk.findings().unwrap() {
        for path in &finding.paths {
            let is_record =
                || [".", "[", " ="].iter().any(|it| text.contains(&format!("  {path}{it}")));
            assert!(is_record() || dump.get(path).is_some(), "{path} of {finding}");
        }
    }
}

/// Any disk opens, dumps and verifies, and planning any edit of it ends without a panic.
pub fn disk(data: &[u8]) {
    // Also the bytes themselves, which reach what no base has.
    let raw = Image { bytes: [data, &[0]].concat(), sector: 512 };
    for disk in [&raw, &image(data)].into_iter().filter_map(open) {
        listing(&disk);
        paths(&disk);
        let dump = disk.dump().unwrap();
        discard(dump.hex());
        assert_eq!(dump.diff(&dump).count(), 0);
        disk.report().unwrap().findings.iter().for_each(discard);
        if let Ok(table) = disk.edit() {
            assert!(disk.plan(&table).unwrap().is_empty(), "an edit of nothing writes nothing");
            for partition in disk.partitions().iter().take(3) {
                let mut table = table.clone();
                _ = table.resize(partition.number(), diskschema::Sectors(3));
                _ = table.remove(partition.number() + 1);
                disk.plan(&table).into_iter().for_each(discard);
            }
        }
        let number = disk.partitions().last().map(Partition::number);
        let script = disk.export("disk").and_then(|export| Script::parse(export.to_string()));
        let plans = [
            script.and_then(|script| disk.plan_script(&script)),
            disk.plan_grow(number),
            disk.plan_format(
                number.map_or_else(NewVolume::on_whole_disk, NewVolume::in_partition).seed(1),
            ),
        ];
        plans.into_iter().flatten().for_each(discard);
        for to in [NewTable::gpt().entries(8), NewTable::mbr()] {
            if let Some(after) =
                disk.plan_convert(to.seed(1)).ok().and_then(|plan| committed(&disk, &plan))
            {
                assert_eq!(places(&after), places(&disk), "a conversion moves nothing");
            }
        }
    }
}

fn committed(disk: &Disk<Vec<u8>>, plan: &Plan) -> Option<Disk<Vec<u8>>> {
    let mut copy =
        Disk::from_device(disk.device().clone()).ok()?.with_sector_size(disk.sector_size()).ok()?;
    plan.hazards().is_empty().then(|| copy.commit(plan).unwrap())?;
    Some(copy)
}

/// A repair keeps the partitions and their data, a second one has nothing to do, and undo takes it
/// all back.
pub fn repair(data: &[u8]) {
    let image = image(data);
    let Some(mut disk) = open(&image) else { return };
    let (before, repair) = (disk.report().unwrap(), disk.plan_repair().unwrap());
    let mut undo = Vec::new();
    disk.write_undo(&repair.plan, &mut undo).unwrap();
    disk.commit(&repair.plan).unwrap();
    let after = disk.report().unwrap();
    let second = disk.plan_repair().unwrap();
    assert!(second.plan.is_empty(), "first:\n{}second:\n{}", repair.plan, second.plan);
    assert_eq!(second.left, repair.left);
    // A bare volume with a damaged BPB reads as an MBR, which may list that volume itself.
    if after.contents.fat().is_none() {
        assert!(
            before.partitions.iter().map(|it| &it.partition).eq(disk.partitions()),
            "{}",
            repair.plan
        );
    }
    let is_serious =
        |code: Code| code.severity() == Severity::Error && !code.as_str().starts_with("fat-");
    for finding in
        repair.left.iter().filter(|it| is_serious(it.code) && after.contents.fat().is_none())
    {
        assert!(
            before.findings.iter().any(|it| is_serious(it.code)),
            "{}caused {finding}",
            repair.plan
        );
    }
    for part in &after.partitions {
        let reserved =
            part.contents.fat().and_then(|volume| volume.geometry().fat_offset(0)).unwrap_or(0);
        let bytes = part.partition.extent().bytes(after.sector_size);
        let [start, end] =
            [bytes.start.saturating_add(reserved), bytes.end].map(|it| it.min(after.size) as usize);
        assert!(
            image.bytes.get(start..end) == disk.device().get(start..end),
            "{}changed data",
            repair.plan
        );
    }
    disk.commit(&disk.plan_undo(&undo[..]).unwrap()).unwrap();
    assert!(*disk.device() == image.bytes, "undo restores every byte");
}

/// Any text gives diagnostics, or Rust and layouts that decode any bytes. After a first byte of
/// 0x80 or more, the bytes choose a schema, and the rest of them are decoded.
pub fn schema(data: &[u8]) {
    let mut choices = Choices(data.iter());
    let made = (choices.below(256) >= 0x80).then(|| schemas::schema(&mut choices));
    let (text, bytes) =
        made.as_ref().map_or((data, data), |text| (text.as_bytes(), choices.0.as_slice()));
    match Schema::parse("fuzz.schema", text) {
        Err(mistakes) => {
            discard(&mistakes.diagnostics()[data.len() % mistakes.diagnostics().len()])
        }
        Ok(schema) => {
            // An input takes one of the ways on, so that a fuzzer tries more inputs.
            let layouts = schema.layouts();
            match layouts.get(data.len() % (layouts.len() + 1)).filter(|it| it.size() <= 4096) {
                None => assert!(!schema.to_rust().contains(['\x1b', '\r'])),
                Some(layout) => {
                    let size = layout.size() + 64;
                    let area: Vec<u8> =
                        bytes.iter().copied().chain([0]).cycle().take(size).collect();
                    discard_start(Site::new(&area).dump(&area, layout).unwrap().hex(), 2048);
                }
            }
        }
    }
}

/// Any text is refused, or gives a table with no fault, whose export plans nothing.
pub fn script(data: &[u8]) {
    let script = match Script::parse(data) {
        Ok(script) => script.seed(1),
        Err(error) => return discard(error),
    };
    for size in [128 << 10, 8 << 20, 3 << 40] {
        let mut disk = Disk::from_device(super::devices::Sparse::new(size)).unwrap();
        match disk.plan_script(&script) {
            Err(error) => discard(error),
            Ok(plan) => {
                discard(&plan);
                disk.commit(&plan).unwrap();
                let faults: Vec<_> = disk
                    .findings()
                    .unwrap()
                    .into_iter()
                    .filter(|it| it.needs_attention())
                    .collect();
                assert_eq!(faults, []);
                let again = Script::parse(disk.export("disk").unwrap().to_string()).unwrap();
                assert!(disk.plan_script(&again).unwrap().is_empty());
            }
        }
    }
}

/// Changes to an undo file, with its checksums made right or not, give a plan or a refusal.
pub fn undo(data: &[u8]) {
    let mut disk = open(&BASES[0].0).unwrap();
    let (plan, mut file) =
        (disk.plan_set([("gpt.primary.entries[0].name", "x")]).unwrap(), Vec::new());
    disk.write_undo(&plan, &mut file).unwrap();
    disk.commit(&plan).unwrap();
    for &[high, low, value] in data.as_chunks().0 {
        let at =
            if high < 128 { usize::from(low) } else { usize::from(high) << 8 | usize::from(low) };
        let length = file.len();
        file[at % length] = value;
    }
    if data.len() % 3 != 1 {
        for end in [36, file.len() - 4] {
            file[end..][..4].fill(0);
            let crc = crc32fast::hash(&file[..if end == 36 { 40 } else { end }]);
            file[end..][..4].copy_from_slice(&crc.to_le_bytes());
        }
    }
    for file in [&file[..], data] {
        match disk.plan_undo(file) {
            Ok(plan) => discard(plan),
            Err(error) => discard(error),
        }
    }
}

/// The listing for firmware gives what `Disk` does, wherever it finds no damage.
fn listing<D: diskschema::block::BlockIo>(disk: &Disk<D>) {
    let mut found = Vec::new();
    let listed =
        diskschema::list::partitions(disk.device(), &mut [0; 4096], |it| found.push(it.clone()));
    // An MBR does not say what sector size the disk was given.
    let is_alike = disk.gpt_header().is_some() || disk.sector_size().bytes() == 512;
    if listed.is_ok_and(|table| !table.is_damaged()) && is_alike && disk.table().is_some() {
        assert_eq!(found, disk.partitions());
    }
}
