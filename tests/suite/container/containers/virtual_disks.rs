//! Damage that only a check finds in a virtual disk, and oddities that are no damage.

use diskschema::Image;

use super::{contents, fault, find, patched, resealed_vhdx};
use crate::support::containers::container;
use crate::support::{assert_has, fixture};

fn big(bytes: &[u8], offset: usize) -> usize {
    u64::from_be_bytes(*bytes[offset..].first_chunk().unwrap()) as u32 as usize
}

fn little(bytes: &[u8], offset: usize) -> usize {
    u32::from_le_bytes(*bytes[offset..].first_chunk().unwrap()) as usize
}

#[track_caller]
fn sound(bytes: Vec<u8>) -> Vec<u8> {
    let image = Image::open(bytes).unwrap();
    image.check(|_| {}).unwrap();
    contents(&image)
}

#[test]
fn a_qcow2_cluster_is_shared_only_where_its_entries_say_so() {
    let bytes = container("tiny.qcow2");
    let (l1, refcounts) = (big(&bytes, 40), big(&bytes, 48));
    let l2 = big(&bytes, l1);
    let data = big(&bytes, l2);
    let leading_to = |target: usize, flags: [u64; 2]| {
        let [first, second] = [data as u64 | flags[0] << 63, target as u64 | flags[1] << 63];
        patched("tiny.qcow2", &[(l2, &first.to_be_bytes()), (l2 + 8, &second.to_be_bytes())])
    };
    let disk = sound(leading_to(data, [0, 0]));
    assert_eq!(disk[..512], disk[512..1024]);
    for flags in [[1, 1], [0, 1], [1, 0]] {
        assert_has!(fault(leading_to(data, flags)), format!("at byte {data}"), "overlaps");
    }
    let tables = [
        (l1, "the L1 table"),
        (l2, "an L2 table"),
        (refcounts, "the refcount table"),
        (big(&bytes, refcounts), "a refcount block"),
    ];
    for (target, name) in tables {
        assert_has!(fault(leading_to(target, [0, 0])), format!("overlaps {name}"));
    }
}

#[test]
fn blocks_must_not_overlap_one_another_or_a_table() {
    let vhd_table = big(&container("tiny.vhd"), 512 + 16);
    let vdi_table = little(&container("tiny.vdi"), 340);
    let vhdx = container("tiny.vhdx");
    let (vhdx_table, metadata) = (little(&vhdx, 0x30020), find(&vhdx, b"metadata") as u64);
    let vmdk = container("tiny.vmdk");
    let [table, spare] = [56, 48].map(|at| little(&vmdk, little(&vmdk, at) * 512) * 512);
    let grain_at = |index: usize, sector: usize| {
        let entry = (sector as u32).to_le_bytes();
        patched("tiny.vmdk", &[(table + 4 * index, &entry), (spare + 4 * index, &entry)])
    };
    let cases = [
        // Only the block's bitmap is on the table.
        (patched("tiny.vhd", &[(vhd_table, &[0, 0, 0, 3])]), "overlaps the block table"),
        (patched("tiny.vdi", &[(344, &(vdi_table as u32).to_le_bytes())]), "the block table"),
        (patched("tiny.vdi", &[(388, &[0])]), "leaves for new blocks"),
        (patched("tiny.vhdx", &[(vhdx_table, &(metadata | 6).to_le_bytes())]), "the metadata"),
        (patched("tiny.vhdx", &[(vhdx_table, &6_u64.to_le_bytes())]), "overlaps the headers"),
        (grain_at(1, little(&vmdk, table) + 127), "overlaps another block"),
        (patched("tiny.vmdk", &[(36, &[21])]), "overlaps the descriptor"),
        (grain_at(0, table / 512), "overlaps a grain table"),
        (patched("tiny.vmdk", &[(table, &[0; 4])]), "differs from its copy"),
    ];
    for (bytes, cause) in cases {
        assert_has!(fault(bytes), cause);
    }
}

#[test]
fn a_damaged_copy_fails_the_check_and_the_other_one_is_read() {
    let last = container("tiny.vhd").len() - 512;
    let cases = [
        (patched("tiny.vhd", &[(last, &[0; 512])]), "the footer is missing"),
        (patched("tiny.vhd", &[(last + 63, &[2])]), "in the footer"),
        // The sum stays.
        (patched("tiny.vhd", &[(last + 53, &[1, 1])]), "describe different disks"),
        (patched("tiny.vhd", &[(63, &[2])]), "in the copy of the footer"),
        (patched("tiny.vhd", &[(0, &fixture("gpt-tiny")[..512])]), "in the copy of the footer"),
        (patched("tiny.vhdx", &[(0x10009, &[9])]), "in a header"),
        (patched("tiny.vhdx", &[(0x40100, &[9])]), "in a region table"),
    ];
    for (bytes, cause) in cases {
        assert!(contents(&Image::open(&bytes).unwrap()) == fixture("gpt-tiny"), "{cause}");
        assert_has!(fault(bytes), cause);
    }
}

#[test]
fn a_qcow2_file_may_end_at_a_sector_inside_its_last_cluster() {
    let (bytes, mut raw) = (container("tiny-extended.qcow2"), fixture("gpt-tiny"));
    let cut = |missing: usize| bytes[..bytes.len() - missing].to_vec();
    raw[255 * 512..].fill(0);
    assert!(sound(cut(512)) == raw);
    for missing in [500, 16384] {
        assert_has!(fault(cut(missing)), "cut short");
    }
}

#[test]
fn a_vhdx_log_needs_replay_only_if_it_has_an_entry_with_its_id() {
    let with_entry = |id: u8| {
        resealed_vhdx(|bytes| {
            (bytes[0x10030], bytes[0x20030]) = (1, 1);
            let entry = little(bytes, 0x10048) + 5 * 4096;
            bytes[entry..][..48].fill(0);
            bytes[entry..][..4].copy_from_slice(b"loge");
            bytes[entry + 32] = id;
        })
    };
    assert!(sound(with_entry(2)) == fixture("gpt-tiny"));
    assert_has!(fault(with_entry(1)), "log needs replay");
}

#[test]
fn a_lone_extent_and_an_older_version_are_refused_and_not_called_damaged() {
    let cases = [
        (patched("tiny.vmdk", &[(512, &[0; 1024])]), "one extent of a disk"),
        (patched("tiny.vmdk", &[(28, &[0; 16])]), "one extent of a disk"),
        (patched("tiny.qcow2", &[(7, &[1])]), "a qcow image of version 1"),
        (patched("tiny.vdi", &[(68, &[0])]), "older than 1.1"),
    ];
    for (bytes, cause) in cases {
        assert_has!(fault(bytes), "this is", cause);
    }
}
