//! The page that `show` prints for a person.

use std::io::{self, Write};
use std::path::Path;

use anstyle::Style;
use diskschema::block::HumanSize;
use diskschema::gpt::Flag;
use diskschema::record::Escaped;
use diskschema::{Contents, Extent, InnerPartition, PartitionReport, Report, Volume, VolumeInfo};

use crate::columns::{self, Align, Align::Left, Align::Right};
use crate::map;
use crate::output::Output;

/// Smaller gaps come from alignment, and would only clutter the table.
const SMALLEST_FREE: u64 = 1 << 20;

const PARTITION_COLUMNS: [(&str, Align); 9] = [
    ("#", Right),
    ("Start", Right),
    ("End", Right),
    ("Size", Right),
    ("Type", Left),
    ("Name", Left),
    ("Boot", Left),
    ("Contents", Left),
    ("Flags", Left),
];

pub fn page(path: &Path, report: &Report, out: &mut Output) -> io::Result<()> {
    let name = out.paint(Style::new().bold(), Escaped(path.display()));
    write!(out, "{name}: {}, ", HumanSize(report.size))?;
    match report.table.zip(report.id) {
        Some((table, id)) => write!(out, "{table} {id}, sectors of {} bytes", report.sector_size)?,
        None if report.volume.as_ref().is_some_and(|it| it.partitions.is_some()) => {
            write!(out, "no MBR or GPT")?
        }
        None => write!(out, "no partition table")?,
    }
    let containers: Vec<_> =
        report.containers.iter().rev().map(|container| container.name()).collect();
    if !containers.is_empty() {
        write!(out, ", in {}", containers.join(" in "))?;
    }
    writeln!(out)?;
    let whole = inner_rows(&report.volume, None, report);
    if report.table.is_some() {
        partitions(report, out)?;
    } else if !whole.is_empty() {
        writeln!(out)?;
        columns::print(PARTITION_COLUMNS, &whole, out)?;
    }
    volumes(report, out)?;
    if !report.findings.is_empty() {
        writeln!(out)?;
    }
    report.findings.iter().try_for_each(|finding| out.finding("", finding))
}

fn partitions(report: &Report, out: &mut Output) -> io::Result<()> {
    let size = |extent: Extent| extent.sectors.bytes(report.sector_size).unwrap_or(u64::MAX);
    let is_shown = |free: &&Extent| size(**free) >= SMALLEST_FREE.min(report.size / 10);
    let mut parts: Vec<_> =
        report.partitions.iter().map(|it| (Some(it), it.partition.extent())).collect();
    // A loader's gaps are its own too, so all that follows it up to the first partition is not free.
    let data = report.unlisted_data;
    let is_free = |free: &&Extent| data.is_none_or(|data| free.start >= data.end());
    let free = report.free_space.iter().filter(is_shown).filter(is_free);
    parts.extend(free.chain(&data).map(|&unlisted| (None, unlisted)));
    parts.sort_by_key(|&(_, extent)| extent.start);
    let number = |part: Option<&PartitionReport>| part.map(|it| it.partition.number());
    let bar = map::draw(
        &parts.iter().map(|&(part, extent)| (number(part), extent)).collect::<Vec<_>>(),
        out,
    );
    writeln!(out, "\n  {bar}\n")?;
    let row = |&(part, extent): &(Option<&PartitionReport>, Extent)| {
        let text = |text: &dyn Fn(&PartitionReport) -> Option<String>| {
            part.and_then(text).unwrap_or_default()
        };
        let cells = [
            text(&|it| Some(it.partition.number().to_string())),
            extent.start.to_string(),
            extent.last().map_or("-".into(), |last| last.to_string()),
            HumanSize(size(extent)).to_string(),
            match part {
                Some(it) => it.partition.partition_type().to_string(),
                None if Some(extent) == data => "data, such as a boot loader".into(),
                None => "free".into(),
            },
            text(&|it| it.partition.name().map(|name| Escaped(name).to_string())),
            text(&|it| it.partition.is_bootable().then(|| "yes".into())),
            text(&contents),
            text(&flags),
        ];
        (map::style(number(part)), cells)
    };
    let with_inner = |part: &(Option<&PartitionReport>, Extent)| {
        let inner = part.0.map(|it| inner_rows(&it.volume, number(part.0), report));
        [row(part)].into_iter().chain(inner.unwrap_or_default())
    };
    columns::print(PARTITION_COLUMNS, &parts.iter().flat_map(with_inner).collect::<Vec<_>>(), out)
}

/// The partitions that `volume` lists, in the colour of their holder.
fn inner_rows(
    volume: &Option<VolumeInfo>,
    holder: Option<u32>,
    report: &Report,
) -> Vec<(Style, [String; 9])> {
    let sector = |byte: u64| (byte / report.sector_size.bytes()).to_string();
    let row = |(path, it): (String, &InnerPartition)| {
        let cells = [
            Some(path),
            Some(sector(it.offset)),
            Some(it.bytes().next_back().map_or("-".into(), sector)),
            Some(HumanSize(it.size).to_string()),
            escaped(&it.type_name),
            escaped(&it.name),
            None,
            it.volume.as_ref().map(|volume| Escaped(volume.name).to_string()),
            None,
        ];
        (style(holder), cells.map(Option::unwrap_or_default))
    };
    volume.iter().flat_map(|volume| volume.all_partitions(holder)).map(row).collect()
}

fn style(number: Option<u32>) -> Style {
    number.map_or(Style::new(), |_| map::style(number))
}

fn escaped(text: &Option<String>) -> Option<String> {
    text.as_ref().map(|text| Escaped(text).to_string())
}

/// Those that are set, but for the one that has a column of its own.
fn flags(partition: &PartitionReport) -> Option<String> {
    let set = partition.partition.gpt_entry()?.flags().filter_map(|(label, flag)| match flag {
        _ if flag.value() == 0 || label == "legacy_bios_bootable" => None,
        Flag::Bool(_) => Some(label.into()),
        Flag::Number(number) => Some(format!("{label}={number}")),
    });
    Some(Vec::from_iter(set).join(" "))
}

fn contents(partition: &PartitionReport) -> Option<String> {
    match partition.contents {
        Contents::DamagedFat(_) => Some("damaged FAT".into()),
        _ => partition.volume.as_ref().map(|volume| Escaped(volume.name).to_string()),
    }
}

fn volumes(report: &Report, out: &mut Output) -> io::Result<()> {
    let cells = |path: Option<String>, volume: &VolumeInfo, fat: Option<&Volume>| {
        let cells = [
            path,
            Some(Escaped(volume.name).to_string()),
            escaped(&volume.label),
            escaped(&volume.uuid),
            volume.size.map(|size| HumanSize(size).to_string()),
            fat.map(Volume::geometry)
                .map(|it| format!("{} of {}", it.clusters(), HumanSize(it.cluster_size().into()))),
            fat.map(|fat| if fat.is_dirty() { "dirty" } else { "clean" }.into()),
        ];
        cells.map(Option::unwrap_or_default)
    };
    let partitions =
        report.partitions.iter().map(|it| (Some(it.partition.number()), &it.volume, &it.contents));
    let mut rows = Vec::new();
    for (number, volume, contents) in
        [(None, &report.volume, &report.contents)].into_iter().chain(partitions)
    {
        let Some(volume) = volume else { continue };
        rows.push((style(number), cells(number.map(|it| it.to_string()), volume, contents.fat())));
        // The numbers of a table beside an MBR or a GPT would be taken for that one's.
        if number.is_some() || report.table.is_none() {
            rows.extend(volume.all_partitions(number).into_iter().filter_map(|(path, it)| {
                Some((style(number), cells(Some(path), it.volume.as_ref()?, None)))
            }));
        }
    }
    if rows.is_empty() {
        return Ok(());
    }
    writeln!(out)?;
    let columns = [
        ("#", Right),
        ("Volume", Left),
        ("Label", Left),
        ("UUID", Left),
        ("Size", Right),
        ("Clusters", Right),
        ("State", Left),
    ];
    columns::print(columns, &rows, out)
}
