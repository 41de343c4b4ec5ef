//! Small volumes with files in them, and what must hold however they are damaged.

use std::collections::BTreeMap;
use std::io::Read;
use std::sync::LazyLock;

use diskschema::Disk;
use diskschema::block::BlockIo;
use diskschema::edit::NewVolume;
use diskschema::files::{FileError, FileKind};

/// The volumes of `tests/fixtures/files/make.sh`: ext2, ext4, and ext4 with data in its inodes.
pub static EXT: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| {
    [
        &include_bytes!("../../fixtures/files/ext2.img.xz")[..],
        include_bytes!("../../fixtures/files/ext4.img.xz"),
        include_bytes!("../../fixtures/files/inline.img.xz"),
    ]
    .map(|packed| {
        let mut bytes = Vec::new();
        lzma_rust2::XzReader::new(packed, false).read_to_end(&mut bytes).unwrap();
        bytes
    })
});

/// A FAT12 with a few files.
pub static FAT: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let mut disk = Disk::from_device(vec![0; 128 << 10]).unwrap();
    disk.commit(&disk.plan_format(NewVolume::on_whole_disk().seed(1)).unwrap()).unwrap();
    let files = [("A long name.text", 9000), ("SUB/DEEP/INNER", 1), ("SUB/EMPTY", 0), ("Z", 5000)];
    let mut editor = disk.edit_files(None).unwrap();
    for (path, size) in files {
        editor = editor.write(path, vec![b'#'; size]).unwrap();
    }
    disk.commit(&editor.plan().unwrap()).unwrap();
    disk.into_device()
});

/// Each path with its bytes, up to 64 KiB of them. That of a directory ends in `/`.
pub type Tree = BTreeMap<String, Vec<u8>>;

pub fn tree_of<D: BlockIo>(disk: &Disk<D>) -> Result<Tree, Box<dyn std::error::Error>> {
    let (files, mut tree) = (disk.files(None)?, Tree::new());
    for entry in files.walk("/")? {
        let (entry, mut bytes) = (entry?, Vec::new());
        if entry.kind() == FileKind::File {
            files.open(entry.path_bytes())?.take(64 << 10).read_to_end(&mut bytes)?;
        }
        let slash = if entry.kind() == FileKind::Directory { "/" } else { "" };
        tree.insert(format!("{}{slash}", entry.path()), bytes);
    }
    Ok(tree)
}

/// Reading any volume ends, with messages that are safe in a terminal. An edit that is not refused
/// changes only the files that it names. `data` picks a volume, and then changes to its records.
pub fn any(data: &[u8]) {
    let (&base, changes) = data.split_first().unwrap_or((&0, &[]));
    let mut bytes = EXT.get(usize::from(base % 6)).unwrap_or(&FAT).clone();
    let is_record =
        |&at: &usize| bytes[at..][..32].iter().any(|byte| !matches!(byte, 0 | b'#' | 0xff));
    let records: Vec<_> = (0..bytes.len()).step_by(32).filter(is_record).collect();
    for &[high, low, place, value] in changes.as_chunks().0 {
        let record = records[usize::from(u16::from_le_bytes([low, high])) % records.len()];
        let (at, length) =
            (record + usize::from(place % 32), [1, 1, 2, 4][usize::from(place >> 6)]);
        bytes[at..].iter_mut().take(length).for_each(|byte| *byte = value);
    }
    let Ok(mut disk) = Disk::from_device(bytes) else { return };
    let is_text =
        |error: FileError| assert!(!error.to_string().contains(char::is_control), "{error:?}");
    match disk.files(None) {
        Err(error) => is_text(error),
        Ok(files) => {
            for entry in files.walk("/").into_iter().flatten() {
                match entry.and_then(|entry| files.open(entry.path_bytes())) {
                    Ok(file) => _ = file.take(512 << 10).read_to_end(&mut Vec::new()),
                    Err(error) => is_text(error),
                }
            }
        }
    }
    let edited = disk
        .edit_files(None)
        .and_then(|it| it.write("SUB/A new file", [7; 3000])?.remove("Z")?.plan());
    let (Ok(plan), Ok(mut expected)) = (edited, tree_of(&disk)) else { return };
    if disk.commit(&plan).is_ok() {
        let is_named = |path: &String| {
            ["/Z", "/Z/", "/SUB/", "/SUB/A NEW FILE"].contains(&&*path.to_uppercase())
        };
        let mut found = tree_of(&disk).unwrap();
        assert!(found.values().any(|bytes| *bytes == [7; 3000]));
        [&mut found, &mut expected]
            .iter_mut()
            .for_each(|tree| tree.retain(|path, _| !is_named(path)));
        assert_eq!(found, expected);
    }
}
