//! The guard's claim: on any disk full of markers, under any operations, a plan names every marker
//! that it overwrites or unlists, every id that it changes, and every finding that it adds.

use std::fmt::Write;

use diskschema::edit::{EditError, NewPartition, NewTable, NewVolume, Plan, Script};
use diskschema::types::{GptType, Mbr, MbrType};
use diskschema::{Disk, Extent, Lba, Sectors, TableKind};

use super::choices::Choices;
use super::images::{Array, Image, entry, extent, slot};

const MARKER: u8 = 0xb0;

fn disk_of(choices: &mut Choices<'_>) -> Image {
    let sector = choices.pick(&[512, 512, 4096]);
    let array = Array { lba: choices.pick(&[2, 2, 10]), count: sector as u32 / 32, ..Array::USUAL };
    let gpt =
        || Image::gpt_with(sector, 96, array, &[(0, entry(1, 16, 16)), (2, entry(3, 40, 24))]);
    let with_slots = |mut image: Image, slots: &[_]| {
        image.change(0, |mbr: &mut Mbr| mbr.slots[..slots.len()].copy_from_slice(slots));
        image
    };
    let (mut image, volumes): (_, &[_]) = match choices.below(8) {
        0 | 1 => (gpt(), &[16, 40]),
        2 => (with_slots(gpt(), &[slot(0xee, 1, 15), slot(1, 16, 16), slot(1, 72, 16)]), &[16, 72]),
        3 => (with_slots(gpt(), &[slot(1, 16, 16), slot(0x83, 64, 32)]), &[16, 64]),
        4 => (Image::mbr(sector, 96, &[slot(1, 16, 16), slot(0x83, 40, 24)]), &[16, 40]),
        5 => {
            let chain = Image::logicals(sector, 96, &[8, 48, 28], 16);
            (with_slots(chain, &[slot(0x0f, 8, 60), slot(1, 72, 16)]), &[9, 49, 72])
        }
        6 => (Image::mbr(sector, 96, &[slot(0, 0, 64), slot(0xef, 16, 16)]), &[16]),
        _ => (Image::blank(sector, 96), &[0]),
    };
    volumes.iter().filter(|_| choices.below(2) == 1).for_each(|&start| image.fat(start, 16));
    match choices.below(8) {
        1 => image.fill(choices.pick(&[0, 1, array.lba, 95, 28]), 1, 0),
        2 => image.resize(choices.pick(&[80, 97, 128])),
        3 => image.at(0)[508..510].copy_from_slice(b"\xda\xbe"),
        _ => {}
    }
    if choices.below(2) == 1 {
        image.bytes[100..440].fill(MARKER);
    }
    for _ in 0..choices.below(12) {
        let first = 1 + choices.below(image.last());
        for lba in first..=image.last().min(first + choices.below(6)) {
            if image.at(lba)[..sector].iter().all(|&byte| byte == 0) {
                image.fill(lba, 1, MARKER);
            }
        }
    }
    image
}

fn script(choices: &mut Choices<'_>, disk: &Disk<&[u8]>) -> Result<Plan, EditError> {
    let mut text = match choices.below(3) {
        0 => disk.export("disk")?.to_string(),
        1 => "label: gpt\ntable-length: 16\n".into(),
        _ => "label: dos\n".into(),
    };
    let mut start = 0;
    for _ in 0..choices.below(4) {
        start += choices.pick(&[16, 8, 24, 9, 40, 1]);
        let (size, code) = (choices.pick(&[8, 16, 24, 4, 56]), choices.pick(&["L", "U", "E"]));
        writeln!(text, "{start},{size},{code}").unwrap();
        start += if code == "E" { 0 } else { size - 8 * u64::from(size > 8) };
    }
    let script = Script::parse(text)?.seed(1);
    disk.plan_script(&if choices.below(4) == 3 {
        script.array_at(Lba(2 + choices.below(12)))
    } else {
        script
    })
}

fn edit(choices: &mut Choices<'_>, disk: &Disk<&[u8]>) -> Result<Plan, EditError> {
    let mut table = disk.edit()?;
    table.set_alignment(1);
    table.set_seed(2);
    let new = match table.table() {
        TableKind::Gpt => NewPartition::new(GptType::EFI_SYSTEM),
        _ => NewPartition::new(MbrType::FAT12),
    };
    for _ in 0..=choices.below(3) {
        let (number, sectors) = (1 + choices.below(7) as u32, Sectors(1 + choices.below(40)));
        _ = match choices.below(6) {
            0 => table.remove(number),
            1 => table.resize(number, sectors),
            2 => table.add(new.clone().sectors(sectors)).map(drop),
            3 => table.add(new.clone().sectors(sectors).logical()).map(drop),
            4 => table.set_hybrid(&[(number, MbrType::LINUX)]),
            _ => table.set_hybrid(&[]),
        };
    }
    disk.plan(&table)
}

fn set(choices: &mut Choices<'_>, disk: &Disk<&[u8]>) -> Result<Plan, EditError> {
    let (index, number) = (choices.below(3), choices.below(128));
    let field = choices.pick(&["start", "sectors", "partition_type", "status.reserved"]);
    let path = match choices.below(5) {
        0 => format!("mbr.slots[{index}].{field}"),
        1 => format!("ebr[{index}].slots[{}].{field}", choices.below(2)),
        2 => format!("gpt.primary.entries[{index}].{}", choices.pick(&["first_lba", "last_lba"])),
        3 => format!("gpt.{}.header.entries_lba", choices.pick(&["primary", "backup"])),
        _ => choices
            .pick(&[
                "mbr.signature",
                "mbr.disk_id",
                "gpt.primary.header.entry_count",
                "gpt.primary.header.last_usable_lba",
                "partition1.fat.boot.bpb.total_sectors_16",
            ])
            .into(),
    };
    disk.plan_set([(path, format!("{:#x}", if number == 127 { 0xee } else { number }))])
}

fn operation(choices: &mut Choices<'_>, disk: &Disk<&[u8]>) -> Result<Plan, EditError> {
    let number = Some(choices.below(7) as u32).filter(|&number| number > 0);
    match choices.below(10) {
        0 | 1 => script(choices, disk),
        2 | 3 => edit(choices, disk),
        4 | 5 => set(choices, disk),
        6 => disk.plan_grow(number),
        7 => {
            disk.plan_convert(choices.pick(&[NewTable::gpt().entries(16), NewTable::mbr()]).seed(3))
        }
        8 => disk.plan_format(
            number.map_or_else(NewVolume::on_whole_disk, NewVolume::in_partition).seed(4),
        ),
        _ => disk.plan_repair().map(|repair| repair.plan),
    }
}

/// The sectors that the lines speak of, as "sector 3" or "sectors 3 to 5".
fn named<'t>(lines: impl Iterator<Item = &'t str>) -> Vec<Extent> {
    let mut extents = Vec::new();
    for line in lines {
        let words: Vec<_> = line.split([' ', ',', ':', ';']).chain([""; 3]).collect();
        for window in words.windows(4) {
            match (window[0], window[1].parse(), window[3].parse()) {
                ("sectors", Ok(first), Ok(last)) => {
                    extents.push(Extent::inclusive(Lba(first), Lba(last)))
                }
                ("sector", Ok(only), _) => extents.push(extent(only, 1)),
                ("whole", ..) => extents.push(extent(0, u64::MAX)),
                _ => {}
            }
        }
    }
    extents
}

/// The partitions of any table.
fn listed(disk: &Disk<&[u8]>) -> Vec<Extent> {
    let slots = disk.mbr().into_iter().flat_map(|mbr| mbr.slots);
    let is_real =
        |slot: &diskschema::types::MbrSlot| slot.partition_type != MbrType::GPT_PROTECTIVE;
    let hybrid = slots.filter(|it| {
        disk.gpt_header().is_some() && is_real(it) && it.partition_type != MbrType::EMPTY
    });
    let partitions = disk.partitions().iter().filter(|it| it.mbr_slot().is_none_or(is_real));
    partitions.map(|it| it.extent()).chain(hybrid.map(|slot| slot.extent())).collect()
}

fn hold(old: &Image, new: &Image, plan: &Plan) {
    let (before, after, text) = (old.disk(), new.disk(), plan.to_string());
    let is_about_loss = |line: &&str| {
        !["  write ", "add ", "afterwards", "format ", "change ", "extended "]
            .iter()
            .any(|it| line.starts_with(it))
    };
    let (said, refused) =
        (named(text.lines().filter(is_about_loss)), named(plan.hazards().iter().map(|it| &**it)));
    let (was_listed, is_listed) = (listed(&before), listed(&after));
    let sectors = old.bytes.chunks(old.sector).zip(new.bytes.chunks(old.sector));
    for (lba, (was, is)) in
        (0..).map(Lba).zip(sectors).filter(|(_, (was, _))| was.iter().all(|&it| it == MARKER))
    {
        let has = |extents: &[Extent]| extents.iter().any(|extent| extent.contains(lba));
        let stays = was_listed.iter().any(|it| it.contains(lba) && is_listed.contains(it));
        // `set` names a field by its path, also where the record is nonsense. An earlier one may
        // have made markers the array that counts, and then the first entries are in this sector.
        let is_field = text.contains("set gpt.")
            && before.gpt_header().is_none_or(|header| header.entries_lba == lba.0);
        assert!(was == is || has(&said) || is_field, "{text}overwrites sector {lba}");
        assert!(
            was == is || !stays || has(&refused) || text.contains("erase partition"),
            "{text}overwrites sector {lba} unasked"
        );
        assert!(!has(&was_listed) || has(&is_listed) || has(&said), "{text}unlists sector {lba}");
    }
    if old.bytes[100..440] == [MARKER; 340] && old.bytes[100..440] != new.bytes[100..440] {
        assert!(
            text.contains("boot code in") || text.contains("whole disk"),
            "{text}overwrites the boot code"
        );
    }
    for partition in before.partitions().iter().filter(|it| was_listed.contains(&it.extent())) {
        let same = |disk: &Disk<&[u8]>| {
            disk.partitions()
                .iter()
                .filter(|it| it.extent() == partition.extent())
                .map(|it| it.id())
                .collect::<Vec<_>>()
        };
        if let ([old], [new]) = (&same(&before)[..], &same(&after)[..]) {
            assert!(
                old == new || text.contains(&format!("from {old} to {new}")),
                "{text}changes {old}"
            );
        }
    }
    let [found, added] = [before, after].map(|disk| disk.findings().unwrap());
    for code in added.iter().map(|finding| finding.code) {
        let [old, new] =
            [&found, &added].map(|all| all.iter().filter(|it| it.code == code).count());
        assert!(new <= old || text.contains(code.as_str()), "{text}adds {code}: {added:#?}");
    }
}

/// Gives how many plans wrote something.
pub fn guard(data: &[u8]) -> usize {
    let mut choices = Choices(data.iter());
    let (mut image, mut written) = (disk_of(&mut choices), 0);
    for _ in 0..4 {
        let Ok(plan) = operation(&mut choices, &image.disk()) else { continue };
        let (mut next, plan) = (image.clone(), plan.force());
        let mut undo = Vec::new();
        image.disk().write_undo(&plan, &mut undo).unwrap();
        next.disk_mut().commit(&plan).unwrap();
        hold(&image, &next, &plan);
        hold(&next, &image, &next.disk().plan_undo(&undo[..]).unwrap());
        (image, written) = (next, written + usize::from(!plan.is_empty()));
    }
    written
}
