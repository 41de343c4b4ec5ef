//! Dumps a disk. This picks the records that a reader starts from and can trust. Their fields, and
//! all that they lead to, come from the schemas.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use super::leftovers;
use crate::Record;
use crate::block::{Lba, SectorSize};
use crate::disk::Error;
use crate::disk::probe::Recognised;
use crate::disk::view::View;
use crate::disk::volume::Contents;
use crate::disk::volume::contents::{self, Area, MAX_VOLUMES};
use crate::disk::volume::fat::Label;
use crate::disk::volume::records;
use crate::ondisk::gpt::{self, EntryArray, PRIMARY_LBA};
use crate::ondisk::types::{BootSector, DirEntry, Ebr, GptHeader, Mbr};
use crate::runtime::link::Site;
use crate::runtime::record::follow::Follower;
use crate::runtime::record::section::Section;
use crate::runtime::record::{Dump, Escaped, Layout, Link};

/// The links that opening a disk has followed already, with its own judgement of their targets.
const JUDGED: [(&str, &str); 3] = [("Ebr", "ebr"), ("Ebr", "next"), ("GptHeader", "alternate")];

/// Whose declared formats a dump has.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Formats {
    Own,
    All,
}

/// What a section is a part of. Its path does not tell, since a user's format may have any name.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Owner {
    /// The MBR or an EBR.
    Mbr,
    Gpt,
    StaleGpt,
    /// The FAT volume with this path.
    Fat(String),
    /// Any other shipped format. Its schema has only the fields that matter.
    Shipped,
    User,
}

/// Starts the path of a user's record that would otherwise repeat that of a table's field, or of a
/// FAT volume's. No format's type has a colon.
const USER_PREFIX: &str = "my:";

pub(crate) fn dump(view: View<'_>, formats: Formats) -> Result<Dump<'static>, Error> {
    Ok(with_owners(view, formats)?.0)
}

/// The dump, and the owner of each of its sections.
pub(crate) fn with_owners(
    view: View<'_>,
    formats: Formats,
) -> Result<(Dump<'static>, Vec<Owner>), Error> {
    let (mut dumper, tables) =
        (Dumper { view, dump: Dump::default(), owners: Vec::new() }, view.tables);
    let strays = if tables.gpt.is_none() { leftovers::headers(view)? } else { Default::default() };
    if tables.mbr.is_some() || !strays.is_empty() || leftovers::voided_table(view)?.is_some() {
        dumper.record("mbr", Mbr::LAYOUT, view.site())?;
    }
    let ebrs = tables.chains.iter().flat_map(|chain| {
        let head = view.site().at(tables.offset(chain.container.start));
        chain.ebrs.iter().map(move |&lba| head.followed_to(tables.offset(lba)))
    });
    for (index, site) in ebrs.enumerate() {
        dumper.record(&format!("ebr[{index}]"), Ebr::LAYOUT, site)?;
    }
    dumper.assign(Owner::Mbr);
    if let Some(gpt) = &tables.gpt {
        dumper.gpt_header("gpt.primary.header", gpt.primary.lba, gpt.sector_size)?;
        dumper.gpt_header("gpt.backup.header", gpt.backup.lba, gpt.sector_size)?;
    }
    dumper.assign(Owner::Gpt);
    for (is_primary, path) in
        [(true, "stale_gpt.primary.header"), (false, "stale_gpt.backup.header")]
    {
        if let Some(stray) = strays.iter().find(|stray| (stray.lba == PRIMARY_LBA) == is_primary) {
            dumper.gpt_header(path, stray.lba, stray.sector_size)?;
        }
    }
    dumper.assign(Owner::StaleGpt);
    let survey = contents::survey(view)?;
    for (area, held) in survey.beside_table.iter().chain(&survey.areas) {
        dumper.fat(area, &held.contents)?;
        dumper.assign(Owner::Fat(area.fat_path()));
        for volume in held.formats.iter().filter(|it| it.is_own || formats == Formats::All) {
            let records = records::of(view, volume, &area.path(volume.info.type_name))?;
            dumper.dump.extend(records.sections);
            dumper.assign(if volume.is_own { Owner::User } else { Owner::Shipped });
            records.stops.iter().for_each(|stop| dumper.dump.remark(stop.to_string()));
        }
    }
    let Dumper { mut dump, owners, .. } = dumper;
    mark_clashes(dump.sections_mut(), &owners);
    if survey.cut_short {
        dump.remark(format!("volumes past the limit of {MAX_VOLUMES} are left out"));
    }
    if dump.sections().is_empty() {
        // Users keep this line in snapshots, so it names a format only if its schema gives it a
        // `family`. Any other can then be shipped without changing a plain dump.
        let family = survey
            .areas
            .first()
            .and_then(|(_, held)| held.formats.iter().find_map(Recognised::family));
        dump.remark(family.map_or("nothing recognised: no MBR, GPT or FAT".into(), |name| {
            format!("no MBR, GPT or FAT: the disk holds {}", Escaped(name))
        }));
    }
    Ok((dump, owners))
}

/// Gives [`USER_PREFIX`] to the sections that need it.
fn mark_clashes(sections: &mut [Section<'_>], owners: &[Owner]) {
    let (users, others): (Vec<_>, Vec<_>) =
        sections.iter_mut().zip(owners).partition(|(_, owner)| **owner == Owner::User);
    if users.is_empty() {
        return;
    }
    let mut built_in = BTreeMap::<&str, Vec<usize>>::new();
    for (index, (section, owner)) in others.iter().enumerate() {
        if **owner != Owner::Shipped {
            built_in.entry(root(&section.path)).or_default().push(index);
        }
    }
    for (user, _) in users {
        let clashes = |&index: &usize| {
            let (other, _) = &others[index];
            (other.holds(&user.path) || user.holds(&other.path))
                && !user.paths().is_disjoint(&other.paths())
        };
        if built_in.get(root(&user.path)).is_some_and(|near| near.iter().any(clashes)) {
            user.path.insert_str(0, USER_PREFIX);
        }
    }
}

/// The first part of a path, such as `ebr[1]`.
fn root(path: &str) -> &str {
    path.split_once('.').map_or(path, |(root, _)| root)
}

struct Dumper<'a> {
    view: View<'a>,
    dump: Dump<'static>,
    owners: Vec<Owner>,
}

impl Dumper<'_> {
    /// Gives an owner to the sections that have none yet.
    fn assign(&mut self, owner: Owner) {
        self.owners.resize(self.dump.sections().len(), owner);
    }

    fn follow(
        &mut self,
        site: Site,
        start: impl FnOnce(&mut Follower<'_, 'static>),
    ) -> Result<(), Error> {
        let wants = |link: &Link<'_>| {
            !link.layout().is_some_and(|target| JUDGED.contains(&(target.name(), link.label())))
        };
        site.fetching(self.view.device, |fetch| {
            let mut follower = Follower::new(fetch, site.start, &wants);
            start(&mut follower);
            self.dump.extend(follower.sections);
            // The links with names of their own are those that the findings speak for.
            for stop in follower.stops.iter().filter(|stop| stop.link.alias.is_none()) {
                self.dump.remark(stop.to_string());
            }
        })
    }

    fn record(
        &mut self,
        path: &str,
        layout: &'static Layout<'static>,
        site: Site,
    ) -> Result<(), Error> {
        self.follow(site, |follower| _ = follower.record(path, layout, site.location))
    }

    /// Its sector is shown whatever it holds, and its links are followed if it is valid.
    fn gpt_header(&mut self, path: &str, lba: Lba, sector_size: SectorSize) -> Result<(), Error> {
        let site =
            self.view.site().with_sector_size(sector_size).at(lba.saturating_offset(sector_size));
        let Some(sector) = self.view.bytes(site.offset(), sector_size.as_usize())? else {
            return Ok(());
        };
        if gpt::check_header(&sector, lba)
            .and_then(|header| EntryArray::new(&header, sector_size))
            .is_ok()
        {
            return self.follow(site, |follower| {
                follower.add(path, GptHeader::LAYOUT, sector, site.location)
            });
        }
        self.dump.push(path, site.offset(), GptHeader::LAYOUT, sector);
        Ok(())
    }

    /// The links of a damaged boot sector are taken from its backup.
    fn fat(&mut self, area: &Area<'_>, contents: &Contents) -> Result<(), Error> {
        let (site, path) =
            (self.view.site().within(area.bytes.clone()), format!("{}.boot", area.fat_path()));
        match contents {
            Contents::Fat(volume) => {
                let boot = volume.boot.to_bytes().into();
                self.follow(site, |follower| {
                    follower.add(&path, BootSector::LAYOUT, boot, site.location)
                })?;
                if let Label::Found(offset, _) = volume.label {
                    let path = format!("{}.label", area.fat_path());
                    self.record(&path, DirEntry::LAYOUT, site.at(offset - area.bytes.start))?;
                }
            }
            Contents::DamagedFat(_) => {
                if let Some(boot) = self.view.bytes(area.bytes.start, BootSector::SIZE)? {
                    self.dump.push(&path, area.bytes.start, BootSector::LAYOUT, boot);
                }
                if let Some(backup) =
                    contents::lost_volume(self.view, area)?.map(|volume| volume.boot.to_bytes())
                {
                    self.follow(site, |follower| {
                        follower.targets(&path, BootSector::LAYOUT, &backup, site.location)
                    })?;
                }
            }
            Contents::Foreign(_) | Contents::Unknown => {}
        }
        Ok(())
    }
}
