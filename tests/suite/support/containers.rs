//! The fixtures in each container, and what must hold of any damage to them.

use std::io::Read;
use std::sync::LazyLock;

use diskschema::Image;
use diskschema::block::{BlockIo, OutOfBounds};

use super::choices::Choices;

macro_rules! fixtures {
    ($($name:literal)*) => {
        [$(($name, &include_bytes!(concat!("../../fixtures/containers/", $name, ".xz"))[..])),*]
    };
}

/// Each holds `gpt-tiny`.
pub static CONTAINERS: LazyLock<[(&str, Vec<u8>); 13]> = LazyLock::new(|| {
    let packed = fixtures!(
        "tiny.qcow2" "tiny-v2.qcow2" "tiny-zstd.qcow2" "tiny-extended.qcow2" "tiny.vhd" "tiny.vhdx"
        "tiny.vdi" "tiny.vmdk" "tiny-stream.vmdk" "tiny.simg" "tiny.zip" "tiny-stored.zip" "tiny.xz"
    );
    packed.map(|(name, packed)| {
        let mut bytes = Vec::new();
        lzma_rust2::XzReader::new(packed, true).read_to_end(&mut bytes).unwrap();
        (name, bytes)
    })
});

pub fn container(name: &str) -> Vec<u8> {
    CONTAINERS.iter().find(|(own, _)| *own == name).unwrap().1.clone()
}

/// For each container, the offsets of the lines of 16 bytes that are not all zeros.
static LINES: LazyLock<Vec<Vec<usize>>> = LazyLock::new(|| {
    let used = |bytes: &[u8]| {
        bytes
            .chunks(16)
            .zip((0..).step_by(16))
            .filter(|(line, _)| *line != [0; 16])
            .map(|it| it.1)
            .collect()
    };
    CONTAINERS.iter().map(|(_, bytes)| used(bytes)).collect()
});

/// A file with some bytes changed, since a VHDX is too large to copy for each try.
struct Patched<'a>(&'a [u8], Vec<(u64, u8)>);

impl BlockIo for Patched<'_> {
    type Error = OutOfBounds;

    fn size(&self) -> u64 {
        self.0.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<(), OutOfBounds> {
        self.0.read_at(offset, buffer).expect("nothing is read past the end of the file");
        for &(at, byte) in &self.1 {
            if let Some(own) = buffer.get_mut(at.wrapping_sub(offset) as usize) {
                *own = byte;
            }
        }
        Ok(())
    }
}

/// A damaged container is refused, or gives the same bytes however they are read. Its holes are
/// zeros, and after a check that passes no read fails.
pub fn claim(data: &[u8]) {
    let mut choices = Choices(data.iter());
    let index = choices.below(CONTAINERS.len() as u64) as usize;
    let (bytes, lines) = (&CONTAINERS[index].1, &LINES[index]);
    let place = |choices: &mut Choices<'_>| {
        lines[(choices.below(256) << 8 | choices.below(256)) as usize % lines.len()]
            + choices.below(32) as usize
    };
    let end =
        if choices.below(8) == 1 { place(&mut choices).min(bytes.len()) } else { bytes.len() };
    let mut patches = Vec::new();
    while choices.0.len() > 0 {
        patches.push((place(&mut choices) as u64, choices.below(256) as u8));
    }
    let image = match Image::open(Patched(&bytes[..end], patches)) {
        Ok(image) => image,
        Err(error) => return assert!(!error.to_string().contains(char::is_control), "{error}"),
    };
    let is_sound = image.check(|_| {}).is_ok();
    let length = image.size().min(128 << 10) as usize;
    for start in [0, image.size() - length as u64] {
        let (mut whole, mut parts) = (vec![1; length], vec![2; length]);
        if let Err(error) = image.read_at(start, &mut whole) {
            return assert!(!is_sound, "{error}");
        }
        for (part, offset) in parts.chunks_mut(9001).zip((start..).step_by(9001)) {
            image.read_at(offset, part).unwrap();
        }
        let hole = image.data_from(start).map_or(u64::MAX, |data| data.start - start);
        assert!(whole == parts && whole.iter().take(hole as usize).all(|&byte| byte == 0));
    }
}
