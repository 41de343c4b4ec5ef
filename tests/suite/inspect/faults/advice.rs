//! Follows, to the letter, all advice that needs no judgement, on every test image and on each
//! with a second fault. It must never lead to a hazard, a refusal, or back to itself.

use diskschema::edit::{EditError, Plan, Script};
use diskschema::{Disk, Finding, Lba};

use super::cures::CASES;
use crate::support::images::{Fault, Image};
use crate::support::{files, fixture, sample, stem};

/// The commands that a message names, each with the text up to the next.
fn commands(message: &str) -> Vec<(&str, &str)> {
    let parts: Vec<_> = message.split('`').skip(1).collect();
    parts.chunks_exact(2).map(|pair| (pair[0], pair[1])).collect()
}

/// The plan of one command, unless the user would have to add to it.
fn plan(
    image: &Image,
    message: &str,
    (command, rest): (&str, &str),
) -> Option<Result<Plan, EditError>> {
    let disk: Disk<_> = image.disk();
    let fields: Vec<_> = rest.split([' ', ',']).filter_map(|word| word.split_once('=')).collect();
    match command {
        "repair" => Some(disk.plan_repair().map(|repair| repair.plan)),
        "grow" => Some(disk.plan_grow(None)),
        "set" if !fields.is_empty() => Some(disk.plan_set(fields)),
        "apply" if message.contains("`export`") => {
            let script = Script::parse(disk.export("disk").unwrap().to_string()).unwrap();
            let moved = message.split('`').find_map(|it| it.strip_prefix("--array-lba "));
            let array = moved.map(|lba| Lba(lba.parse().unwrap()));
            Some(disk.plan_script(&array.into_iter().fold(script, Script::array_at)))
        }
        _ => None,
    }
}

/// Says what went wrong, or else whether there was anything to follow.
fn follow(mut image: Image, finding: &Finding) -> Result<bool, String> {
    let (message, mut is_followed) = (&finding.message, false);
    for command in commands(message) {
        if let Some(size) = command.0.strip_prefix("truncate --size ") {
            image.bytes.resize(size.parse().unwrap(), 0);
        } else if let Some(plan) = plan(&image, message, command) {
            plan.and_then(|plan| image.disk_mut().commit(&plan)).map_err(|it| it.to_string())?;
            is_followed = true;
        }
    }
    match is_followed && image.disk().findings().unwrap().contains(finding) {
        true => Err("the same advice again".into()),
        false => Ok(is_followed),
    }
}

fn grow(image: &mut Image) {
    image.resize(image.last() + 257);
}

const SECOND_FAULTS: [(&str, Fault); 7] = [
    ("as it is", |_| {}),
    ("on a larger disk", grow),
    ("on a RAID member", |it| {
        grow(it);
        let (own, sector) = (it.sector, (it.bytes.len() as u64 / 512 - 16) & !7);
        it.sector = 512;
        crate::disk::formats::raid(it, 0, sector);
        it.sector = own;
    }),
    ("cut by a sector", |it| it.resize(it.last())),
    ("cut in half", |it| it.resize(it.last() / 2 + 1)),
    ("without sector 1", |it| it.fill(1, 1, 0)),
    ("without its last sector", |it| it.fill(it.last(), 1, 0)),
];

#[test]
fn no_advice_leads_to_a_hazard_a_refusal_or_a_circle() {
    let built = CASES.iter().map(|(code, base, damage, _)| {
        let mut image = base(512);
        damage(&mut image);
        (code.to_string(), image)
    });
    let fixtures = files("tests/fixtures", ".img").into_iter().map(|path| {
        let sector = Disk::open(&path).unwrap().sector_size().bytes() as usize;
        (stem(&path).into(), Image { bytes: fixture(stem(&path)), sector })
    });
    let (mut followed, mut wrong) = (0, Vec::new());
    for (name, sound) in built.chain(fixtures) {
        let is_small = sound.bytes.len() < 8 << 20;
        let large = sample(SECOND_FAULTS).filter(|_| !is_small);
        for (how, fault) in SECOND_FAULTS.into_iter().filter(|_| is_small).chain(large) {
            let mut image = sound.clone();
            fault(&mut image);
            for finding in image.disk().findings().unwrap() {
                match follow(image.clone(), &finding) {
                    Ok(is_followed) => followed += usize::from(is_followed),
                    Err(what) => wrong.push(format!("{name}, {how}: {finding}\n  => {what}")),
                }
            }
        }
    }
    assert!(wrong.is_empty() && followed > 100, "{followed}\n{}", wrong.join("\n"));
}
