//! Tells a container from a raw disk, by the marks of `schema/internal/containers.schema`.
//!
//! A header outranks a footer, since a container may end with any bytes that its guest wrote.

use super::kind::{Container, MARK_SIZE};
use crate::Record;
use crate::ondisk::internal::{self as marks, VhdFooter, ZipEnd};
use crate::ondisk::types::Mbr;

/// How many bytes at the end of a file hold any footer.
pub(crate) const FOOTER_SIZE: usize = VhdFooter::SIZE;

/// The container of the first mark that `$bytes` start with.
macro_rules! first {
    ($bytes:expr; $($record:ident.$value:ident => $container:ident,)*) => {
        None$(.or_else(|| {
            marks::$record::from_prefix($bytes)?.$value().then_some(Container::$container)
        }))*
    };
}

impl Container {
    pub(crate) fn at_start(head: &[u8]) -> Option<Self> {
        let certain = first! { head;
            Mark3.is_gzip => Gzip,
            Mark6.is_xz => Xz,
            MarkWord.is_zstd => Zstd,
            Mark3.is_bzip2 => Bzip2,
            Mark4.is_zip => Zip,
            VersionedMark.is_qcow1 => Qcow,
            Mark4.is_qcow => Qcow2,
            Mark4.is_vmdk => Vmdk,
            Mark4.is_esx_vmdk => Vmdk,
            Mark21.is_vmdk_descriptor => Vmdk,
            Mark8.is_vhdx => Vhdx,
            Vdi.is_marked => Vdi,
            Mark8.is_vhd => DynamicVhd,
            MarkWord.is_android => AndroidSparse,
        };
        // A table that was written over one of the rest leaves the mark behind, as its boot code.
        if certain.is_some() || table_in(head).is_some() {
            return certain;
        }
        let named = first! { head;
            Mark4.is_qed => Qed,
            Mark16.is_parallels => Parallels,
            Mark8.is_ewf => Ewf,
            Mark8.is_sesparse => SeSparse,
            VersionedMark.is_asif => Asif,
            VersionedMark.is_apple_sparse => AppleSparse,
            Mark8.is_encrypted_dmg => EncryptedDmg,
            Mark16.is_bochs => Bochs,
            Cloop.is_marked => Cloop,
            Mark8.is_chd => Chd,
            VersionedMark.is_uml_cow => UmlCow,
            Mark8.is_aff => Aff,
            Mark16.is_ffu => Ffu,

            MarkWord.is_lz4 => Lz4,
            MarkWord.is_legacy_zstd => LegacyZstd,
            Mark5.is_lzip => Lzip,
            Mark8.is_lzop => Lzop,
            Compress.is_marked => Compress,
            Mark5.is_bzip3 => Bzip3,
            Mark5.is_lrzip => Lrzip,
            Mark4.is_lzfse => Lzfse,
            Mark8.is_snappy => Snappy,

            Mark8.is_other_zip => Zip,
            Mark8.is_split_zip => SplitZip,
            Mark6.is_7z => SevenZip,
            Tar.is_marked => Tar,
            Mark6.is_rar => Rar,
            Mark8.is_cab => Cab,
            Mark6.is_cpio => Cpio,
            BinaryCpio.is_marked => Cpio,
            Mark8.is_ar => Ar,
            Mark5.is_xar => Xar,
            Mark8.is_wim => Wim,

            Mark16.is_ntfsclone => Ntfsclone,
            Mark15.is_partclone => Partclone,
            Mark16.is_partimage => Partimage,
            Mark4.is_fsarchiver => Fsarchiver,
            E2image.is_marked => E2image,
            Mark4.is_xfs_metadump => XfsMetadump,
            VersionedMark.is_vma => Vma,
            MarkWord.is_acronis => Acronis,
            Mark3.is_ghost => Ghost,

            VhdStart.has_header => DynamicVhd,
            Lzma.is_plausible => Lzma,
        };
        named.or_else(|| is_vmdk_descriptor(head).then_some(Self::Vmdk))
    }
}

/// The size of the raw disk in a file of `size` bytes with these two ends, or else the container
/// that it is.
pub(crate) fn raw_size(head: &[u8], tail: &[u8], size: u64) -> Result<u64, Container> {
    let head = &head[..head.len().min(MARK_SIZE)];
    let tail = &tail[tail.len().saturating_sub(FOOTER_SIZE)..];
    let is_dmg = marks::Trailer::from_prefix(tail).is_some_and(|it| it.is_dmg());
    match Container::at_start(head) {
        // A DMG has no header, and starts with its first chunk, which may be one of these.
        None | Some(Container::Bzip2 | Container::Xz | Container::Lzfse) if is_dmg => {
            Err(Container::Dmg)
        }
        Some(container) => Err(container),
        None => match Footer::of_vhd(tail, size) {
            Some(footer) => footer.raw_size(head, size),
            None if table_in(head).is_some() => Ok(size),
            None => at_end(tail).map_or(Ok(size), Err),
        },
    }
}

fn at_end(tail: &[u8]) -> Option<Container> {
    let ends_split_zip = |rest: &[u8]| {
        ZipEnd::from_prefix(rest).is_some_and(|end| {
            end.is_split() && ZipEnd::SIZE + usize::from(end.comment_length) == rest.len()
        })
    };
    let named = first! { tail;
        Trailer.is_encrypted_dmg => EncryptedDmg,
        Trailer.is_macrium => Macrium,
    };
    let is_split_zip = || (0..tail.len()).any(|at| ends_split_zip(&tail[at..]));
    named.or_else(|| is_split_zip().then_some(Container::SplitZip))
}

fn table_in(head: &[u8]) -> Option<Mbr> {
    Mbr::from_prefix(head).filter(|mbr| mbr.is_table_or_fat(head))
}

/// Its usual first line is only a comment, so it is known by its keys too.
pub(super) fn is_vmdk_descriptor(head: &[u8]) -> bool {
    let text = head.split(|byte| byte.is_ascii_control() && !byte.is_ascii_whitespace()).next();
    let is_own = |line: &[u8]| {
        let key = line.split(|&byte| byte == b'=').next().unwrap_or_default().trim_ascii();
        [&b"createType"[..], b"parentCID"].iter().any(|own| key.eq_ignore_ascii_case(own))
    };
    marks::Mark21::from_prefix(head).is_some_and(|start| start.is_vmdk_descriptor())
        || text.unwrap_or_default().split(|&byte| byte == b'\n').any(is_own)
}

/// The footer of a VHD, sound or not, and where it starts.
pub(super) struct Footer {
    pub record: VhdFooter,
    pub offset: u64,
}

impl Footer {
    /// That with which a file of `size` bytes ends. Before 2004, Virtual PC left its last byte out.
    pub fn of_vhd(tail: &[u8], size: u64) -> Option<Self> {
        [FOOTER_SIZE, FOOTER_SIZE - 1].into_iter().find_map(|length| {
            let mut bytes = [0; FOOTER_SIZE];
            bytes[..length].copy_from_slice(&tail[tail.len().checked_sub(length)?..]);
            let (record, offset) =
                (VhdFooter::from_bytes(&bytes), size.checked_sub(length as u64)?);
            let lost_cookie = record.is_fixed() && record.current_size == offset;
            (record.is_marked() || lost_cookie).then_some(Self { record, offset })
        })
    }

    /// For a file that starts with no container's mark.
    fn raw_size(&self, head: &[u8], size: u64) -> Result<u64, Container> {
        let (table, stated) = (table_in(head), self.record.current_size);
        let has_header = marks::VhdStart::from_prefix(head).is_some_and(|it| it.has_header());
        if self.record.is_dynamic() {
            // A raw disk may end with a VHD that is one of its files.
            let is_stored = table.is_some() && self.record.has_usual_header() && !has_header;
            return if is_stored { Ok(size) } else { Err(Container::DynamicVhd) };
        } else if self.record.check().is_err() || !(1..self.offset).contains(&stated) {
            return Ok(self.offset);
        }
        // The rest is padding, unless the table gives it out.
        let slots = table.iter().flat_map(|mbr| &mbr.slots).filter(|slot| slot.is_used());
        let ends = slots.map(|slot| (u64::from(slot.start) + u64::from(slot.sectors)) * 512);
        Ok(match ends.filter(|&end| end <= size).max() {
            Some(end) if end > self.offset => size,
            Some(end) if end > stated => self.offset,
            _ => stated,
        })
    }
}
