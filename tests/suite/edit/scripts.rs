//! sfdisk scripts. The expected places are those that sfdisk 2.38.1 gives; `judges` asks it.

use diskschema::Disk;
use diskschema::edit::{EditError, Script};
use diskschema::types::Mbr;

use crate::support::devices::Sparse;
use crate::support::images::{Array, Image, entry, slot};
use crate::support::{
    SOUND_TABLES, Scratch, apply, assert_has, changed_sectors, faults, files, fixture, places,
    snapshot, stem,
};

fn applied(size: u64, script: impl AsRef<[u8]>) -> Result<Disk<Sparse>, EditError> {
    let mut disk = Disk::from_device(Sparse::new(size))?;
    disk.commit(&disk.plan_script(&Script::parse(script)?.seed(1))?)?;
    Ok(disk)
}

#[test]
fn places_are_sfdisks() {
    let cases: [(u64, &str, &[_]); 10] = [
        (64, ",1500K\n,100K\n,", &[(1, 2048, 2048), (2, 4096, 201), (3, 6144, 124_928)]),
        (
            64,
            "label: gpt\n,1500K\n,100K\n,",
            &[(1, 2048, 2048), (2, 4096, 200), (3, 6144, 122_880)],
        ),
        (
            64,
            "size=0x1000\nsize=010000\nsize=1.5M",
            &[(1, 2048, 4096), (2, 6144, 4096), (3, 10_240, 4096)],
        ),
        (64, ",4M\n,,E\n,4M\n,", &[(1, 2048, 8192), (5, 12_288, 8192), (6, 22_528, 108_544)]),
        (64, "2048,,E\n2049,100\n,100", &[(5, 2049, 100), (6, 4096, 100)]),
        (
            64,
            "x3: size=4M\nx1: size=4M\nsize=1M",
            &[(1, 10_240, 8192), (2, 18_432, 2048), (3, 2048, 8192)],
        ),
        (64, "label: gpt\n40M,1M\n,1M", &[(1, 81_920, 2048), (2, 2048, 2048)]),
        (64, "sector-size: 4096\nstart=256, size=256", &[(1, 2048, 2048)]),
        (4, ",1M\n,", &[(1, 1, 2048), (2, 2049, 6143)]),
        (4, "label: gpt\n,1M", &[(1, 34, 2048)]),
    ];
    for (mib, script, expected) in cases {
        assert_eq!(places(&applied(mib << 20, script).unwrap()), expected, "{script}");
    }
}

#[test]
fn a_script_means_the_same_however_it_is_saved() {
    for path in files("tests/scripts", ".sfdisk") {
        let text = std::fs::read_to_string(&path).unwrap();
        let export = |bytes: &[u8]| {
            applied(16 << 20, bytes).unwrap().export("/dev/mmcblk0").unwrap().to_string()
        };
        let expected = export(text.as_bytes());
        snapshot!(format!("export-{}", stem(&path)), expected);
        for saved in crate::runtime::schema_files::saved_forms(&text)
            .into_iter()
            .filter(|(name, _)| !name.contains("inside"))
        {
            assert_eq!(export(&saved.1), expected, "{}", saved.0);
        }
    }
}

#[test]
fn a_bad_line_is_named_with_its_cause() {
    let cases = [
        ("label: sun", 1, "expected gpt or dos"),
        ("unit: cylinders", 1, "expected sectors"),
        ("label: gpt\n\n# comment\nsize=1M, colour=red", 4, "unknown field `colour`"),
        (",1M\nlabel: gpt", 2, "comes after a partition"),
        ("size=1M, size=2M", 1, "given twice"),
        (",1Q", 1, "the size is `1Q`"),
        (",08", 1, "the size is `08`"),
        (",1M,zz", 1, "`zz` is not a known MBR type"),
        ("label: gpt\n,1M,83", 2, "`83` is not a known GPT type"),
        ("label: gpt\nlabel-id: 0x1", 2, "expected a GUID"),
        ("label: gpt\nname=\"open", 2, "never closed"),
        ("label: gpt\nattrs=\"GUID:7\"", 2, "is not an attribute"),
        (",1M\n2049,1M", 2, "would overlap partition 1"),
        (",1M,L,*,more", 1, "left over"),
        // sfdisk takes each of these, and quietly makes something else.
        ("label: gpt\nname=abcdefghijklmnopqrstuvwxyz0123456789X", 2, "takes 37 characters"),
        ("label: gpt\n,1G", 2, "would not be within"),
        (",1G", 1, "no room for 2097152 sectors"),
        (",1M\n,1M\n,1M\n,1M\n,1M", 5, "all 4 partition entries"),
        ("name=lost", 1, "has no name"),
    ];
    for (script, line, cause) in cases {
        assert_has!(applied(64 << 20, script).err().unwrap(), format!("line {line}: "), cause);
    }
    assert_has!(
        applied(64 << 20, b"label: gpt\nname=caf\xe9").err().unwrap(),
        "line 2",
        "not UTF-8"
    );
    assert_has!(applied(64 << 20, "# nothing\n").err().unwrap(), "empty");
}

#[test]
fn any_name_survives_an_export() {
    let script =
        "label: gpt\nsize=1M, name=\"💾 \\x22$`\\x5c\\x1b\"\nsize=1M, name=\"\\xed\\xa0\\xbdA\"";
    let disk = applied(8 << 20, script).unwrap();
    assert_eq!(disk.partition(1).unwrap().name().unwrap(), "💾 \"$`\\\x1b");
    assert_eq!(disk.partition(2).unwrap().gpt_entry().unwrap().name.as_units()[..2], [0xd83d, 65]);
    let export = disk.export("odd \"name\"\n=:").unwrap();
    assert_eq!(applied(8 << 20, export.to_string()).unwrap().partitions(), disk.partitions());
    let json: serde_json::Value = serde_json::from_str(&export.json().to_string()).unwrap();
    assert_eq!(json["partitiontable"]["partitions"][0]["name"], "💾 \"$`\\\x1b");
}

#[test]
fn an_export_applies_as_nothing_and_mends_a_damaged_table() {
    for name in SOUND_TABLES {
        let disk = Disk::from_device(fixture(name)).unwrap();
        let plan = disk
            .plan_script(&Script::parse(disk.export(name).unwrap().to_string()).unwrap())
            .unwrap();
        assert!(plan.is_empty(), "{name}: {plan}");
    }
    let script =
        Disk::from_device(fixture("gpt-tiny")).unwrap().export("disk").unwrap().to_string();
    let mut damaged = fixture("gpt-tiny");
    [1030, 223 * 512 + 140].into_iter().for_each(|at| damaged[at..at + 60].fill(0xff));
    let mut disk = Disk::from_device(damaged).unwrap();
    assert_eq!(faults(&disk), ["gpt-unreadable"]);
    apply(&mut disk, &script).unwrap();
    assert!(*disk.device() == fixture("gpt-tiny"));
}

#[test]
fn units_in_headers_bits_in_any_base_and_the_commands_of_the_prompt() {
    let script = "label: gpt\nfirst-lba: 1MiB\nlast-lba: 8MiB\ntable-length: 1K\nprint\n\
                  attrs=\"GUID:0x30,061 guid:50\"\nquit\n,1M";
    let disk = applied(16 << 20, script).unwrap();
    let header = disk.gpt_header().unwrap();
    assert_eq!(
        (header.first_usable_lba, header.last_usable_lba, header.entry_count),
        (2048, 16_384, 1024)
    );
    assert_eq!(places(&disk), [(1, 2048, 14_336)]);
    assert_eq!(disk.partitions()[0].gpt_entry().unwrap().attributes.type_specific(), 0b111);
    assert_has!(applied(16 << 20, ",1M\nabort").err().unwrap(), "line 2", "write nothing");
}

#[test]
fn headers_alone_empty_a_table_only_with_a_label() {
    let mut disk = applied(16 << 20, ",1M").unwrap();
    for headers in ["unit: sectors", "label-id: 0x12\nwrite"] {
        assert_has!(apply(&mut disk, headers).unwrap_err(), "no partitions and no `label`");
    }
    apply(&mut disk, "label: dos").unwrap();
    assert_eq!(places(&disk), []);
}

#[test]
fn a_disk_with_no_room_at_all_is_called_too_small() {
    assert_has!(applied(512, "2048,8").err().unwrap(), "too small for sectors 2048 to 2055");
}

#[test]
fn the_export_of_an_odd_disk_plans_nothing_and_can_be_added_to() {
    let with_iso = |mut image: Image| {
        image.bytes[32_769..32_774].copy_from_slice(b"CD001");
        image
    };
    let iso_slots = [slot(0, 0, 100), slot(0xef, 80, 8)];
    let mut iso_with_gpt = Image::gpt(512);
    iso_with_gpt.change(0, |mbr: &mut Mbr| mbr.slots[..2].copy_from_slice(&iso_slots));
    let mut over_bpb = Image::blank(512, 256);
    over_bpb.fat(0, 256);
    over_bpb.change(0, |mbr: &mut Mbr| mbr.slots[0] = slot(0x83, 64, 64));
    let mut over_ext4 = Image::mbr(512, 256, &[slot(0x83, 64, 64)]);
    over_ext4.bytes[1080..1082].copy_from_slice(&[0x53, 0xef]);
    let nested =
        Image::gpt_with(512, 256, Array::USUAL, &[(0, entry(1, 64, 64)), (1, entry(1, 80, 8))]);
    for original in [
        with_iso(Image::mbr(512, 256, &iso_slots)),
        with_iso(iso_with_gpt),
        over_bpb,
        over_ext4,
        with_iso(nested),
    ] {
        let mut image = original.clone();
        let script = image.disk().export("disk").unwrap().to_string();
        apply(&mut image.disk_mut(), &script).unwrap();
        assert!(image == original, "{script}");
        apply(&mut image.disk_mut(), &format!("{script}200,8")).unwrap();
        assert_eq!(places(&image.disk()).last().map(|it| it.1), Some(200));
        let changed = changed_sectors(&original.bytes, &image.bytes);
        let is_gpt = image.disk().gpt_header().is_some();
        assert_eq!(changed, if is_gpt { vec![1, 2, 223, 255] } else { vec![0] });
        assert!(image.bytes[..446] == original.bytes[..446]);
    }
}

#[test]
fn a_table_that_cannot_be_written_anew_is_left_by_its_own_export() {
    let (mut cut, mut ignored) = (Image::gpt(512), Image::gpt(512));
    cut.resize(100);
    ignored.at(1)[..8].copy_from_slice(b"IGNOREME");
    for image in [cut, ignored] {
        let script = Script::parse(image.disk().export("disk").unwrap().to_string()).unwrap();
        assert!(image.disk().plan_script(&script).unwrap().is_empty());
    }
}

#[test]
fn a_type_that_gained_a_name_has_it_everywhere_but_in_dumps() {
    let mut disk = diskschema::Disk::from_device(vec![0; 8 << 20]).unwrap();
    crate::support::apply(&mut disk, "label: gpt\ntype=\"Linux LUKS\"").unwrap();
    assert_eq!(disk.partitions()[0].partition_type().to_string(), "Linux LUKS");
    assert_eq!(
        disk.dump().unwrap().get("gpt.primary.entries[0].partition_type").unwrap(),
        "ca7d7ccb-63ed-4c53-861c-1742536059cc (unknown)"
    );
}

#[test]
fn json_is_taken_as_powershell_saves_it_and_no_code_page_is_guessed() {
    let (scratch, json) = (Scratch::new(), r#"{"label": "gpt", "partitions": [{"name": "é"}]}"#);
    let line = "diskschema apply new.img - --size 8M --seed 1";
    let utf16: Vec<_> =
        format!("\u{feff}{json}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_has!(scratch.feed(line, utf16).ok(), "\"é\"");
    let latin1: Vec<_> = json.chars().map(|c| c as u8).collect();
    assert_has!(scratch.feed(line, latin1).refusal(), "save it as UTF-8");
}

#[test]
fn a_guid_as_the_id_of_a_table_with_no_label_names_the_cause() {
    let mut disk = Disk::from_device(vec![0; 1 << 20]).unwrap();
    let script = "label-id: d15c0000-0000-4000-8000-000000000001\n64,64";
    assert_has!(apply(&mut disk, script).unwrap_err(), "a GUID needs `label: gpt`");
}

#[test]
fn export_and_apply_both_speak_of_a_moved_array() {
    let scratch = crate::support::Scratch::new();
    scratch
        .feed("diskschema apply a.img - --size 8M --array-lba 1024 --write", "label: gpt\n,")
        .ok();
    let export = scratch.run("diskschema export a.img");
    assert_has!(export.err, "`--array-lba 1024`");
    let plan = scratch.feed("diskschema apply b.img - --size 8M", &export.out).ok();
    assert_has!(plan, "`--array-lba 1024`");
    scratch.feed("diskschema apply b.img - --size 8M --array-lba 1024 --write", &export.out).ok();
    assert!(scratch.read("a.img") == scratch.read("b.img"));
}
