//! Cuts the power at every sector of a plan, with unflushed sectors lost in any order.

use std::cell::RefCell;
use std::io;

use diskschema::block::{BlockIo, BlockWrite, SectorIo};
use diskschema::edit::{EditError, NewPartition, NewTable, NewVolume, Plan, Script};
use diskschema::gpt::{HeaderAt, read_copy};
use diskschema::types::{GptType, Mbr, MbrType};
use diskschema::{Disk, DiskId, Error, Extent, Lba, Partition, Sectors};

use crate::support::images::{Array, Image, SECTOR_SIZES, entry, slot};
use crate::support::random::Dice;
use crate::support::{apply, assert_sound, edit, faults, sample};

/// The offset and the bytes of each sector that was written between two flushes.
type Epoch = Vec<(u64, Vec<u8>)>;

/// Records each sector that is written, between flushes, and can fail at one call.
struct Recorder<'a> {
    image: Image,
    epochs: &'a RefCell<Vec<Epoch>>,
    calls_left: usize,
}

impl Recorder<'_> {
    fn call(&mut self) -> io::Result<()> {
        self.calls_left = self.calls_left.wrapping_sub(1);
        if self.calls_left == usize::MAX { Err(io::Error::other("it fails once")) } else { Ok(()) }
    }
}

impl BlockIo for Recorder<'_> {
    type Error = io::Error;

    fn size(&self) -> u64 {
        self.image.bytes.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.image.bytes.read_at(offset, buffer).map_err(io::Error::other)
    }
}

impl BlockWrite for Recorder<'_> {
    fn write_at(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        for (offset, sector) in
            (offset..).step_by(self.image.sector).zip(bytes.chunks(self.image.sector))
        {
            self.call()?;
            assert_ne!(
                &self.image.bytes[offset as usize..][..sector.len()],
                sector,
                "only what changes is written"
            );
            self.image.bytes.write_at(offset, sector).unwrap();
            self.epochs.borrow_mut().last_mut().unwrap().push((offset, sector.to_vec()));
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.call().map(|()| self.epochs.borrow_mut().push(Vec::new()))
    }
}

/// Every state that the disk can be left in. The last is the finished one.
fn states(image: &Image, plan: &Plan) -> Vec<Image> {
    let run = |calls_left| {
        let epochs = RefCell::new(vec![Vec::new()]);
        let mut disk = image.sized(
            Disk::from_device(Recorder { image: image.clone(), epochs: &epochs, calls_left })
                .unwrap(),
        );
        let result = disk.commit(plan);
        (result, disk.into_device().image, epochs.into_inner())
    };
    let (result, finished, epochs) = run(usize::MAX - 1);
    result.unwrap();
    assert_eq!(epochs.last(), Some(&Vec::new()), "all is flushed at the end");
    let (mut states, mut flushed, mut dice) = (Vec::new(), image.clone(), Dice::new(0));
    for epoch in &epochs {
        let count = epoch.len();
        let mut subsets: Vec<Vec<bool>> =
            (0..4).map(|_| (0..count).map(|_| dice.pick(&[false, true])).collect()).collect();
        for at in 0..count {
            subsets.extend(
                [usize::ge, usize::eq, usize::ne]
                    .map(|kept| (0..count).map(|it| kept(&it, &at)).collect()),
            );
        }
        for subset in subsets {
            let mut state = flushed.clone();
            epoch
                .iter()
                .zip(subset)
                .filter(|(_, kept)| *kept)
                .for_each(|((at, bytes), _)| state.bytes.write_at(*at, bytes).unwrap());
            states.push(state);
        }
        epoch.iter().for_each(|(at, bytes)| flushed.bytes.write_at(*at, bytes).unwrap());
    }
    // An error at each sector, which is also a cut after each, and at each flush.
    for calls in 0..epochs.iter().map(|epoch| epoch.len() + 1).sum::<usize>() - 1 {
        let (result, state, done) = run(calls);
        assert!(matches!(result, Err(EditError::Disk(Error::Write { .. } | Error::Flush(_)))));
        assert_eq!(
            done.iter().map(|epoch| epoch.len() + 1).sum::<usize>() - 1,
            calls,
            "nothing follows an error"
        );
        states.push(state);
    }
    states.push(finished);
    states
}

fn table(image: &Image) -> (Option<DiskId>, Vec<Partition>) {
    let disk = image.disk();
    (disk.id(), disk.partitions().to_vec())
}

/// Holds each state of a plan, and of its undo, to `holds`, which also gets the finished image.
/// From each state, undo gives the first image back.
#[track_caller]
fn survives(image: &Image, plan: &Plan, holds: impl Fn(&Image, &Image) -> bool) -> Image {
    let mut undo = Vec::new();
    image.disk().write_undo(plan, &mut undo).unwrap();
    let forward = states(image, plan);
    let finished = forward.last().unwrap().clone();
    let backward = states(&finished, &finished.disk().plan_undo(&undo[..]).unwrap());
    for (index, mut state) in forward.into_iter().chain(backward).enumerate() {
        assert!(
            holds(&state, &finished),
            "state {index} of\n{plan}has {:#?}",
            crate::support::places(&state.disk())
        );
        let mut disk = state.disk_mut();
        disk.commit(&disk.plan_undo(&undo[..]).unwrap()).unwrap();
        assert!(state == *image, "undo from state {index} of\n{plan}");
    }
    finished
}

#[track_caller]
fn is_old_or_new(image: &Image, plan: Result<Plan, EditError>) {
    let (plan, old) = (plan.unwrap(), table(image));
    assert!(!plan.is_empty());
    let holds = |state: &Image, new: &Image| {
        (table(state) == old || table(state) == table(new))
            && (linux_reads(state) || !linux_reads(image) || !linux_reads(new))
    };
    assert_sound(&survives(image, &plan, holds).disk());
}

/// Linux reads the primary GPT alone.
fn linux_reads(image: &Image) -> bool {
    let io = SectorIo::with_sector_size(&image.bytes[..], image.sector_size());
    image.get::<Mbr>(0).is_protective()
        && read_copy(&io, HeaderAt::Primary, &mut [0; 16 << 10]).is_ok()
}

#[track_caller]
fn keeps_untouched_partitions(image: &Image, plan: &Plan) -> Image {
    let places = |image: &Image| {
        image.disk().partitions().iter().map(Partition::extent).collect::<Vec<Extent>>()
    };
    let old = places(image);
    survives(image, plan, |state, new| {
        let (new, found) = (places(new), places(state));
        let rank = |extent| new.iter().position(|it| it == extent);
        // One that a later one has overtaken was removed, and added again in the same sectors.
        let is_untouched = |index: &usize| {
            old[*index..]
                .iter()
                .filter_map(rank)
                .min()
                .is_some_and(|first| Some(first) == rank(&old[*index]))
        };
        (0..old.len()).filter(is_untouched).all(|index| found.contains(&old[index]))
    })
}

/// 16 entries, so that an array has several sectors and the states are few.
fn gpt(sector: usize) -> Image {
    let array = Array { count: sector as u32 / 32, ..Array::USUAL };
    Image::gpt_with(
        sector,
        64,
        array,
        &[(0, entry(1, 8, 8)), (array.count as usize - 1, entry(2, 24, 8))],
    )
}

fn script(disk: &Disk<&[u8]>, text: &str) -> Result<Plan, EditError> {
    disk.plan_script(&Script::parse(text)?)
}

#[test]
fn a_gpt_edit_whichever_copy_is_damaged() {
    let damages: [fn(&mut Image); 5] = [
        |_| {},
        |it| it.fill(1, 1, 0),
        |it| it.at(2)[60] ^= 1,
        |it| it.fill(63, 1, 0),
        |it| it.at(59)[60] ^= 1,
    ];
    for (sector, damage) in
        sample(SECTOR_SIZES.into_iter().flat_map(|sector| damages.map(|damage| (sector, damage))))
    {
        let mut image = gpt(sector);
        damage(&mut image);
        let (disk, last) = (image.disk(), sector as u32 / 32);
        let mut table = disk.edit().unwrap();
        table.set_name(1, "renamed").and_then(|()| table.remove(last)).unwrap();
        table
            .add(
                NewPartition::new(GptType::LINUX_SWAP)
                    .number(last / 2)
                    .start(Lba(40))
                    .sectors(Sectors(8)),
            )
            .unwrap();
        is_old_or_new(&image, disk.plan(&table));
        is_old_or_new(
            &image,
            script(&disk, "label-id: d15c0000-0000-4000-8000-000000000001\ntable-length: 8\n16,8"),
        );
    }
}

#[test]
fn a_gpt_edit_with_one_good_header_and_the_other_good_array() {
    for (header, array) in [(1, 59), (63, 2)] {
        let mut image = gpt(512);
        image.fill(header, 1, 0);
        image.at(array)[60] ^= 1;
        is_old_or_new(&image, image.disk().plan_set([("gpt.primary.entries[0].name", "x")]));
        is_old_or_new(&image, image.disk().plan_repair().map(|repair| repair.plan));
    }
}

#[test]
fn a_gpt_whose_backup_moves() {
    for (sector, sectors) in sample(
        SECTOR_SIZES.into_iter().flat_map(|sector| [40, 62, 65, 66, 128].map(|it| (sector, it))),
    ) {
        for damage in [None, Some(1), Some(2)].into_iter().filter(|it| it.is_none() || sectors > 64)
        {
            let mut image = gpt(sector);
            damage.into_iter().for_each(|lba| image.at(lba)[60] ^= 1);
            image.resize(sectors);
            let disk = image.disk();
            is_old_or_new(&image, disk.plan_grow(Some(sector as u32 / 32)));
            is_old_or_new(
                &image,
                script(
                    &disk,
                    "label-id: d15c0000-0000-4000-8000-000000000001\ntable-length: 8\n16,8",
                ),
            );
            if sectors > 64 {
                is_old_or_new(&image, disk.plan_repair().map(|repair| repair.plan));
            }
        }
    }
}

#[test]
fn an_interrupted_edit_is_named_and_finished_around_a_loader() {
    let olds: [&[_]; 2] = [&[(0, entry(1, 40, 8)), (9, entry(2, 48, 8))], &[]];
    let scripts = [
        "table-length: 16\n40,8,S\nx9: start=56, size=8",
        "table-length: 16\nx7: start=41, size=4",
    ];
    for (lba, old, text) in
        sample([2, 20].into_iter().flat_map(|lba| {
            olds.into_iter().flat_map(move |old| scripts.map(|text| (lba, old, text)))
        }))
    {
        let mut image = Image::gpt_with(512, 80, Array { lba, count: 16, ..Array::USUAL }, old);
        image.fill(2, (lba as usize - 2) / 2, 0xb0);
        let states = states(&image, &script(&image.disk(), text).unwrap());
        let is_named = |state: &&Image| faults(&state.disk()) == ["gpt-update-interrupted"];
        assert!(states.iter().filter(is_named).count() > 2);
        for state in states.iter().filter(is_named) {
            let repair = state.disk().plan_repair().unwrap();
            let repaired = survives(state, &repair.plan, |state, _| linux_reads(state));
            assert!(Some(&repaired) == states.last(), "at {lba}:\n{}", repair.plan);
            // A later edit does not need the repair first.
            is_old_or_new(state, script(&state.disk(), "table-length: 16\n44,8"));
        }
    }
}

#[test]
fn conversions_and_new_tables() {
    for sector in SECTOR_SIZES {
        let mut image = Image::logicals(sector, 80, &[8, 16, 24, 32, 40], 7);
        image.change(0, |mbr: &mut Mbr| mbr.slots[0] = slot(5, 8, 40));
        let to_gpt = image.disk().plan_convert(NewTable::gpt().entries(16));
        is_old_or_new(&image, Ok(to_gpt.as_ref().unwrap().clone()));
        image.disk_mut().commit(&to_gpt.unwrap()).unwrap();
        is_old_or_new(&image, image.disk().plan_convert(NewTable::mbr()));
        is_old_or_new(&image, script(&image.disk(), "label: dos\n8,40,E\n,4\n50,4"));
        let blank = Image::blank(sector, 80);
        is_old_or_new(&blank, script(&blank.disk(), "label: gpt\ntable-length: 16\n,8"));
    }
}

#[test]
fn a_chain_whose_ebr_gets_another_place_in_it() {
    for removed in [5, 6] {
        let image = Image::logicals(512, 40, &[8, 16, 24, 32], 7);
        let mut table = image.disk().edit().unwrap();
        table.set_alignment(1);
        table
            .remove(removed)
            .and_then(|()| {
                table.add(NewPartition::new(MbrType::LINUX).logical().sectors(Sectors(6)))
            })
            .unwrap();
        keeps_untouched_partitions(&image, &image.disk().plan(&table).unwrap());
    }
}

#[test]
fn a_chain_under_random_edits_and_under_their_scripts() {
    for seed in sample(0..60) {
        let (mut dice, mut image) =
            (Dice::new(seed), Image::mbr(SECTOR_SIZES[seed as usize % 2], 72, &[]));
        for _ in 0..5 {
            let mut table = image.disk().edit().unwrap();
            table.set_alignment(1);
            (0..4).for_each(|_| dice.edit(&mut table, 8));
            let next = keeps_untouched_partitions(&image, &image.disk().plan(&table).unwrap());
            let text = next.disk().export("disk").unwrap().to_string();
            let scripted =
                keeps_untouched_partitions(&image, &script(&image.disk(), &text).unwrap());
            assert_eq!(
                crate::support::places(&scripted.disk()),
                crate::support::places(&next.disk())
            );
            image = next;
        }
    }
}

#[test]
fn a_container_that_moves_is_safe_or_a_hazard() {
    let mut image = Image::blank(512, 128);
    apply(&mut image.disk_mut(), "16,100,E\n24,8\n40,8\n56,8").unwrap();
    let plan = script(&image.disk(), "8,108,E\n24,8\n40,8\n56,8").unwrap();
    keeps_untouched_partitions(&image, &plan);
    edit(&mut image.disk_mut(), |table| table.resize(5, Sectors(15)));
    keeps_untouched_partitions(
        &image,
        &script(&image.disk(), "8,108,E\n24,15\n40,8\n56,8").unwrap(),
    );
    assert!(!script(&image.disk(), "39,77,E\n40,8\n56,8").unwrap().hazards().is_empty());
}

#[test]
fn a_volume_is_the_old_one_or_none_or_the_new_one() {
    let mut image = Image::blank(512, 64);
    image.fat(0, 64);
    image.fill(4, 8, 0xd1);
    let plan = image.disk().plan_format(NewVolume::on_whole_disk().label("NEW")).unwrap();
    survives(&image, &plan, |state, new| {
        state == new || *state == image || state.disk().contents().unwrap().fat().is_none()
    });
}
