//! Compressed streams and long copies: their limits, their checksums, and what may surround them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::time::SystemTime;

use diskschema::block::{BlockIo, BlockWrite};
use diskschema::{Disk, Image, ImageError, ImageOptions, Search};

use crate::container::inputs::gzip;
use crate::support::containers::{CONTAINERS, container};
use crate::support::devices::Sparse;
use crate::support::{Ran, Scratch, assert_has, fixture};

/// A zstd frame that repeats a byte for so many MiB, and may state a size.
fn repeated(byte: u8, mib: usize, stated: Option<u64>) -> Vec<u8> {
    let mut frame = vec![0x28, 0xb5, 0x2f, 0xfd, if stated.is_some() { 0xc0 } else { 0 }, 0x38];
    frame.extend(stated.into_iter().flat_map(u64::to_le_bytes));
    [frame, [2, 0, 0x10, byte].repeat(8 * mib), vec![1, 0, 0]].concat()
}

/// How many bytes were unpacked before it was refused.
#[track_caller]
fn stopped_at<D>(opened: Result<Image<D>, ImageError>) -> u64 {
    match opened {
        Err(ImageError::Unpack { offset, .. }) => offset,
        other => panic!("{other:?}"),
    }
}

#[test]
fn no_stream_unpacks_past_the_limit_and_a_flag_raises_it() {
    let (scratch, raw) = (Scratch::new(), fixture("gpt-tiny"));
    for packed in [gzip(&raw), gzip(&gzip(&raw)), container("tiny.zip"), repeated(0, 1, None)] {
        scratch.write("x", &packed);
        for line in ["diskschema show x --unpack-limit", "diskschema show - --unpack-limit"] {
            let refusal = scratch.feed(&format!("{line} 100K"), &packed).refusal();
            assert_has!(refusal, "the limit of 100 KiB", "`--unpack-limit SIZE`");
            scratch.feed(&format!("{line} 1M"), &packed).ok();
        }
    }
    let piped = scratch.feed("diskschema show - --raw --unpack-limit 100K", &raw);
    assert_has!(piped.refusal(), "the limit of 100 KiB");
    let endless = ImageOptions::new().unpack_limit(3 << 20).open_reader(std::io::repeat(1), |_| {});
    assert!(stopped_at(endless) <= 4 << 20);
}

#[test]
fn a_stream_that_states_too_large_a_size_is_refused_at_once() {
    let huge = repeated(1, 4, Some((256 << 30) + 1));
    assert_eq!(stopped_at(Image::open(&huge)), 0);
    let small = ImageOptions::new().unpack_limit(100 << 10);
    let one_block = std::fs::read(crate::support::fixture_path("gpt-esp")).unwrap();
    for packed in [container("tiny.zip"), one_block] {
        assert_eq!(stopped_at(small.open(packed)), 0);
    }
}

#[test]
fn the_blocks_of_an_xz_file_count_towards_the_limit_as_they_are_read() {
    let many = container("tiny.xz").repeat(100);
    let image = ImageOptions::new().unpack_limit(512 << 10).open(many).unwrap();
    let error = image.read_at(0, &mut vec![0; image.size() as usize]).unwrap_err();
    assert!(matches!(error, ImageError::Unpack { .. }), "{error}");
}

#[test]
fn an_input_is_unpacked_only_while_it_may_fit() {
    let (options, large) = (ImageOptions::new().to_fit(1 << 20), repeated(b'x', 64, None));
    for packed in [&large, &gzip(&large), &repeated(0, 64, None), &container("tiny.xz").repeat(99)]
    {
        assert!(stopped_at(options.open(packed)) <= 3 << 20);
    }
    let qcow2 = [zstd_frame(&container("tiny.qcow2")), large.clone()].concat();
    assert!(stopped_at(options.open(&qcow2)) <= 20 << 20);
    assert!(options.unpack_limit(1 << 30).open(&qcow2).is_ok());
    // A container may well be larger than its disk.
    for (name, bytes) in &*CONTAINERS {
        assert!(ImageOptions::new().to_fit(128 << 10).open(zstd_frame(bytes)).is_ok(), "{name}");
    }
    let scratch = Scratch::new();
    scratch.write("disk", fixture("gpt-tiny"));
    scratch.write("large", &large);
    for input in ["large", "-"] {
        let line = format!("diskschema insert disk --partition 1 --input {input} --write");
        assert_has!(scratch.feed(&line, &large).refusal(), "that it has to fit in");
    }
    assert!(scratch.read("disk") == fixture("gpt-tiny"));
}

/// A zstd frame of raw blocks.
fn zstd_frame(bytes: &[u8]) -> Vec<u8> {
    ruzstd::encoding::compress_to_vec(bytes, ruzstd::encoding::CompressionLevel::Uncompressed)
}

#[test]
fn padding_and_metadata_may_follow_a_gzip_file() {
    let (scratch, raw) = (Scratch::new(), fixture("gpt-tiny"));
    // Its last bytes would pass for the size of a member.
    let firmware = [&[0; 8], &[b'{'; 1000][..], b"FWx0abcd\x01\0\0\0\0\0\x04\0"].concat();
    let cases = [
        (vec![0], 0),
        (vec![0; 300_000], 0),
        (vec![0xff; 300_000], 0),
        (b"\n".to_vec(), 1),
        (firmware, 1024),
        ([&[0; 300_000][..], b"signed"].concat(), 300_006),
        ([b"signed", &[0xff; 300_000][..]].concat(), 300_006),
    ];
    for (trailer, ignored) in cases {
        let packed = [gzip(&raw), trailer].concat();
        assert_eq!(Image::open(gzip(&packed)).unwrap().trailing_bytes(), ignored);
        let ran = scratch.feed("diskschema extract - --output out --force", &packed);
        assert_eq!(ran.err.contains(&format!("{ignored} bytes after the end")), ignored != 0);
        assert!(ran.status == 0 && scratch.read("out") == raw);
    }
}

#[test]
fn a_damaged_later_gzip_member_is_no_trailer() {
    let raw = fixture("gpt-tiny");
    let (first, second) = (gzip(&raw[..64 << 10]), gzip(&raw[64 << 10..]));
    let is_refused = |rest: &[u8]| Image::open([&first, rest].concat()).is_err();
    assert!(!is_refused(&second));
    for length in 1..second.len() {
        assert!(is_refused(&second[..length]), "cut at {length}");
    }
    for length in 1..32 {
        for byte in [0, b'x'] {
            assert!(is_refused(&[&vec![byte; length], &second[length..]].concat()), "{length}");
            assert!(is_refused(&[&vec![byte; length][..], &second, b"signed"].concat()));
        }
    }
    for bit in 0..24 {
        let mut flipped = [&second[..], b"signed"].concat();
        flipped[bit / 8] ^= 1 << (bit % 8);
        assert!(is_refused(&flipped), "bit {bit}");
    }
    assert!(is_refused(&[b'x'; 100_000]));
}

/// A file in a zip with no Zip64 records, whose numbers are cut to 32 bits.
struct ZipFile {
    name: &'static str,
    method: u16,
    crc32: u32,
    packed: u64,
    size: u64,
}

impl ZipFile {
    fn fields(&self) -> Vec<u8> {
        let words = [0, self.crc32, self.packed as u32, self.size as u32, self.name.len() as u32];
        [&[20, 0, 0, 0][..], &self.method.to_le_bytes(), words.map(u32::to_le_bytes).as_flattened()]
            .concat()
    }

    fn header(&self) -> Vec<u8> {
        [b"PK\x03\x04", &self.fields()[..], self.name.as_bytes()].concat()
    }

    fn entry(&self, header: u64) -> Vec<u8> {
        let offset = (header as u32).to_le_bytes();
        [b"PK\x01\x02\x14\0", &self.fields()[..], &[0; 10], &offset, self.name.as_bytes()].concat()
    }
}

fn zip_directory(entries: &[Vec<u8>], start: u64) -> Vec<u8> {
    let (count, entries) = (entries.len() as u32, entries.concat());
    let words = [0, count << 16 | count, entries.len() as u32, start as u32].map(u32::to_le_bytes);
    [&entries[..], b"PK\x05\x06", words.as_flattened(), &[0; 2]].concat()
}

#[test]
fn a_zip_over_4_gib_needs_no_zip64_records() {
    let stored = |name, size| ZipFile { name, method: 0, crc32: 0, packed: size, size };
    // With its header, each file takes whole sectors.
    let [small, large] = [4096 - 35, (8 << 30) + 8192 - 35];
    for sizes in [[small, large, small], [large, small, large], [large, large, large]] {
        let (mut device, mut entries, mut at) =
            (Sparse::new(sizes.iter().sum::<u64>() + 105 + 512), Vec::new(), 0);
        let mut write = |at, mut bytes: Vec<u8>| {
            bytes.resize(512, 0);
            device.write_at(at, &bytes).unwrap();
        };
        for (name, size) in ["a.txt", "b.img", "c.txt"].into_iter().zip(sizes) {
            let file = stored(name, size);
            write(at, [file.header(), name.into()].concat());
            entries.push(file.entry(at));
            at += 35 + size;
        }
        write(at, zip_directory(&entries, at));
        let (image, mut start) = (Image::open(&device).unwrap(), [0; 5]);
        image.read_at(0, &mut start).unwrap();
        assert_eq!((image.size(), &start), (sizes[1], b"b.img"));
    }
}

#[test]
fn a_zip64_field_counts_only_among_the_extra_fields_of_its_entry() {
    let file = ZipFile { name: "a.img", method: 0, crc32: 0, packed: u64::MAX, size: 512 };
    let fields = [&[9, 0, 0, 0, 1, 0, 8, 0][..], &512_u64.to_le_bytes()].concat();
    let open = |extra_length: u8| {
        let mut entry = [file.entry(0), fields.clone()].concat();
        (entry[30], entry[32]) = (extra_length, 16 - extra_length);
        Image::open([file.header(), vec![0; 512], zip_directory(&[entry], 35 + 512)].concat())
    };
    assert_eq!(open(16).unwrap().size(), 512);
    // The same bytes, as the entry's comment.
    assert!(open(4).is_err());
}

#[test]
fn the_size_of_a_deflated_image_may_wrap_at_4_gib() {
    let (zeros, mut piece) = (vec![0; 1 << 20], Vec::with_capacity(1 << 20));
    let mut encoder = flate2::Compress::new(flate2::Compression::best(), false);
    encoder.compress_vec(&zeros, &mut piece, flate2::FlushCompress::Full).unwrap();
    let (body, mut crc32) = ([piece.repeat(4097), vec![3, 0]].concat(), crc32fast::Hasher::new());
    (0..4097).for_each(|_| crc32.update(&zeros));
    let (crc32, packed, size) = (crc32.finalize(), body.len() as u64, 4097 << 20);
    let file = ZipFile { name: "a.img", method: 8, crc32, packed, size };
    let zip = [file.header(), body, zip_directory(&[file.entry(0)], 35 + packed)].concat();
    assert_eq!(Image::open(zip).unwrap().size(), size);
}

#[test]
fn no_copy_is_made_from_a_stored_zip_whose_checksum_does_not_hold() {
    let (scratch, mut zip) = (Scratch::new(), container("tiny-stored.zip"));
    zip[60_000] ^= 1;
    scratch.blank("disk", 4 << 20);
    scratch.feed("diskschema apply disk - --write", ",2M\n").ok();
    let before = scratch.read("disk");
    for bytes in [gzip(&zip), zip] {
        scratch.write("x", &bytes);
        scratch.run("diskschema show x").ok();
        for line in [
            "extract x --output out",
            "extract x --partition 1 --output out",
            "extract - --output -",
            "insert disk --partition 1 --input x",
            "insert disk --partition 1 --input - --write",
        ] {
            let ran = scratch.feed(&format!("diskschema {line}"), &bytes);
            assert!(ran.out.is_empty() && !scratch.path("out").exists(), "{line}");
            assert_has!(ran.refusal(), "checksum does not match");
        }
        let input = Disk::open(scratch.path("x")).unwrap();
        assert!(Disk::from_device(&before).unwrap().plan_insert(1, input).is_err());
    }
    assert!(scratch.read("disk") == before);
}

#[test]
fn the_checksum_of_a_zstd_cluster_counts() {
    let read_first = |frame: &[u8]| {
        let mut bytes = container("tiny-zstd.qcow2");
        let word = |bytes: &[u8], at| u64::from_be_bytes(bytes[at..][..8].try_into().unwrap());
        let l2 = word(&bytes, word(&bytes, 40) as usize) as u32 as usize;
        let entry = 1 << 62 | bytes.len() as u64;
        bytes[l2..][..8].copy_from_slice(&entry.to_be_bytes());
        bytes.extend([frame, &[0; 512]].concat());
        Image::open(bytes).unwrap().read_at(0, &mut [0; 512]).map_err(|error| error.to_string())
    };
    let cluster = 1 << container("tiny-zstd.qcow2")[23];
    let mut frame = crate::container::inputs::zstd(&vec![7; cluster]);
    assert_eq!(read_first(&frame), Ok(()));
    *frame.last_mut().unwrap() ^= 1;
    assert_has!(read_first(&frame).unwrap_err(), "checksum does not match");
    assert_has!(
        read_first(&crate::container::inputs::zstd(&vec![7; cluster + 1])).unwrap_err(),
        "larger than"
    );
}

#[test]
fn the_checksums_of_an_android_image_count() {
    let image = |in_header: u32, in_chunk: u32| {
        let header = [0xed26_ff3a, 1, 12 << 16 | 28, 8, 9, 4, in_header];
        let (raw, fill) = ([0xcac1, 1, 20, 1, 2], [0xcac2, 3, 16, 7]);
        let words = [&header[..], &raw, &fill, &[0xcac3, 5, 12], &[0xcac4, 0, 16, in_chunk]];
        Image::open(Vec::from_iter(words.concat().into_iter().flat_map(u32::to_le_bytes))).unwrap()
    };
    let mut disk = [0; 72];
    image(0, 0).read_at(0, &mut disk).unwrap();
    let (whole, of_libsparse) = (crc32fast::hash(&disk), crc32fast::hash(&disk[..16]));
    for (in_header, in_chunk) in [(0, whole), (whole, whole), (0, of_libsparse)] {
        image(in_header, in_chunk).verify_checksums().unwrap();
    }
    for (in_header, in_chunk) in [(0, whole ^ 1), (whole ^ 1, whole)] {
        let error = image(in_header, in_chunk).check(|_| {}).unwrap_err();
        assert_has!(error, "checksum does not match");
    }
}

/// Makes `x`, of 256 MiB with data every 4 MiB, and a partition in its first half. It is dated
/// long ago, so that any write changes its time.
fn striped(scratch: &Scratch) -> File {
    scratch.blank("x", 256 << 20);
    scratch.feed("diskschema apply x - --write", ",128M\n").ok();
    let mut file = File::options().write(true).open(scratch.path("x")).unwrap();
    for mib in (1..256).step_by(4) {
        file.seek(SeekFrom::Start(mib << 20)).unwrap();
        file.write_all(&[b'x'; 4096]).unwrap();
    }
    file.set_modified(SystemTime::UNIX_EPOCH).unwrap();
    file
}

/// A full pipe holds `extract` still while the image is changed.
fn extract_during(flags: &str, change: impl FnOnce(&mut File) -> std::io::Result<()>) -> Ran {
    let scratch = Scratch::new();
    let mut file = striped(&scratch);
    let line = format!("diskschema extract x --output - {flags}");
    let mut child = scratch.command(&line).spawn().unwrap();
    let mut out = child.stdout.take().unwrap();
    out.read_exact(&mut [0]).unwrap();
    change(&mut file).unwrap();
    std::io::copy(&mut out, &mut std::io::sink()).unwrap();
    let ended = child.wait_with_output().unwrap();
    let err = String::from_utf8(ended.stderr).unwrap();
    Ran { status: ended.status.code().unwrap(), out: String::new(), err }
}

#[test]
fn extract_fails_if_its_bytes_change_under_it() {
    for size in [0, 200 << 20] {
        let ran = extract_during("", |file| file.set_len(size));
        assert_has!(ran.refusal(), format!("cut to {size} bytes while it was read"));
    }
    let made_anew = |file: &mut File| file.set_len(0).and_then(|()| file.set_len(256 << 20));
    assert_has!(extract_during("--partition 1", made_anew).refusal(), "while it was read");
    // That is past the partition.
    extract_during("--partition 1", |file| file.write_all(b"more")).ok();
    // Zeros in place of a hole are the same bytes.
    let filled = |file: &mut File| {
        file.seek(SeekFrom::Start(2 << 20)).and_then(|_| file.write_all(&[0; 4096]))
    };
    extract_during("--partition 1", filled).ok();
}

#[test]
fn a_search_fails_if_the_image_is_cut_under_it() {
    for search in [Search::new(), Search::new().deep()] {
        let scratch = Scratch::new();
        let file = striped(&scratch);
        let image = Image::from_path(scratch.path("x"), |_| {}).unwrap();
        let error = search.run_image(image, |_| file.set_len(64 << 20).unwrap()).unwrap_err();
        assert_has!(std::error::Error::source(&error).unwrap(), "cut to");
    }
}

#[test]
fn an_input_that_changes_is_not_inserted() {
    for is_cut in [true, false] {
        let scratch = Scratch::new();
        let mut file = striped(&scratch);
        let input = ImageOptions::new().unchanging().open_path(scratch.path("x"), |_| {}).unwrap();
        let mut disk = Disk::from_device(Sparse::new(512 << 20)).unwrap();
        crate::support::apply(&mut disk, ",300M\n").unwrap();
        let plan = disk.plan_insert(1, Disk::from_image(input).unwrap()).unwrap();
        if is_cut { file.set_len(2 << 20) } else { file.write_all(b"more") }.unwrap();
        assert_has!(
            format!("{:?}", disk.commit(&plan).unwrap_err()),
            if is_cut { "CutTo" } else { "Written" }
        );
    }
}
