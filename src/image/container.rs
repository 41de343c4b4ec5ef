//! Files that hold a disk, but not as its raw bytes.

use core::fmt;

use crate::Record;
use crate::internal::{self as marks, VhdFooter};
use crate::types::Mbr;

/// A compressed file or a virtual disk, known by its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Container {
    /// gzip.
    Gzip,
    /// xz.
    Xz,
    /// Zstandard.
    Zstd,
    /// bzip2.
    Bzip2,
    /// A zip archive.
    Zip,
    /// QEMU's qcow2.
    Qcow2,
    /// VMware's VMDK.
    Vmdk,
    /// Hyper-V's VHDX.
    Vhdx,
    /// VirtualBox's VDI.
    Vdi,
    /// A VHD that is not of fixed size.
    DynamicVhd,
    /// An Apple disk image.
    Dmg,
    /// An Android sparse image.
    AndroidSparse,
    /// QEMU's QED.
    Qed,
    /// A Parallels image.
    Parallels,
    /// LZ4.
    Lz4,
    /// A 7z archive.
    SevenZip,
    /// A tar archive.
    Tar,
    /// An Expert Witness image, or E01.
    Ewf,
}

/// How many bytes at each end of a file tell what it is.
pub(crate) const MARK_SIZE: usize = VhdFooter::SIZE;

impl Container {
    /// A command that makes a raw image, `disk.img`, of such a file. For tar and 7z, `MEMBER`
    /// stands for the image in it. That for zip joins all of its files, so it suits a zip of one.
    pub fn conversion(self) -> &'static str {
        self.facts()[2]
    }

    /// Its short name, such as `qcow2` or `VHDX`.
    pub fn name(self) -> &'static str {
        self.facts()[0]
    }

    #[rustfmt::skip]
    fn facts(self) -> [&'static str; 3] {
        match self {
            Self::Gzip => ["gzip", "a gzip-compressed file", "gzip -dc FILE > disk.img"],
            Self::Xz => ["xz", "an xz-compressed file", "xz -dc FILE > disk.img"],
            Self::Zstd => ["zstd", "a zstd-compressed file", "zstd -dc FILE > disk.img"],
            Self::Bzip2 => ["bzip2", "a bzip2-compressed file", "bzip2 -dc FILE > disk.img"],
            Self::Lz4 => ["lz4", "an lz4-compressed file", "lz4 -dc FILE > disk.img"],
            Self::Zip => ["zip", "a zip archive", "unzip -p FILE > disk.img"],
            Self::SevenZip => ["7z", "a 7z archive", "7z x -so FILE MEMBER > disk.img"],
            Self::Tar => ["tar", "a tar archive", "tar -xOf FILE MEMBER > disk.img"],
            Self::Ewf => ["E01", "an E01 image", "ewfexport -u -t - FILE > disk.img"],
            Self::AndroidSparse => ["Android sparse", "an Android sparse image", "simg2img FILE disk.img"],
            Self::Qcow2 => ["qcow2", "a qcow2 image", "qemu-img convert -f qcow2 -O raw FILE disk.img"],
            Self::Vmdk => ["VMDK", "a VMDK image", "qemu-img convert -f vmdk -O raw FILE disk.img"],
            Self::Vhdx => ["VHDX", "a VHDX image", "qemu-img convert -f vhdx -O raw FILE disk.img"],
            Self::Vdi => ["VDI", "a VDI image", "qemu-img convert -f vdi -O raw FILE disk.img"],
            Self::DynamicVhd => ["VHD", "a dynamic VHD image", "qemu-img convert -f vpc -O raw FILE disk.img"],
            Self::Dmg => ["DMG", "a DMG image", "qemu-img convert -f dmg -O raw FILE disk.img"],
            Self::Qed => ["QED", "a QED image", "qemu-img convert -f qed -O raw FILE disk.img"],
            Self::Parallels => ["Parallels", "a Parallels image", "qemu-img convert -f parallels -O raw FILE disk.img"],
        }
    }

    /// Whether it is a compressed stream that can be unpacked.
    #[cfg(feature = "decompress")]
    pub(crate) fn is_stream(self) -> bool {
        matches!(self, Self::Gzip | Self::Xz | Self::Zstd)
    }

    /// Whether it is a disk as a guest sees it, which can be read in place.
    #[cfg(feature = "decompress")]
    pub(crate) fn is_virtual_disk(self) -> bool {
        use Container::{AndroidSparse, DynamicVhd, Qcow2, Vdi, Vhdx, Vmdk};
        matches!(self, AndroidSparse | DynamicVhd | Qcow2 | Vdi | Vhdx | Vmdk)
    }

    pub(crate) fn at_start(head: &[u8]) -> Option<Self> {
        macro_rules! first {
            ($($record:ident.$value:ident => $container:ident,)*) => {
                None$(.or_else(|| marks::$record::from_prefix(head)?.$value().then_some(Self::$container)))*
            };
        }
        let certain = first! {
            Mark3.is_gzip => Gzip,
            Mark6.is_xz => Xz,
            MarkWord.is_zstd => Zstd,
            Mark3.is_bzip2 => Bzip2,
            Mark4.is_zip => Zip,
            Mark4.is_qcow => Qcow2,
            Mark4.is_vmdk => Vmdk,
            Mark4.is_esx_vmdk => Vmdk,
            VmdkDescriptor.is_marked => Vmdk,
            Mark8.is_vhdx => Vhdx,
            Vdi.is_marked => Vdi,
            Mark8.is_vhd => DynamicVhd,
            MarkWord.is_android => AndroidSparse,
        };
        // A table that was written over one of these leaves the mark behind, as its boot code.
        let unless_table = first! {
            Mark4.is_qed => Qed,
            Parallels.is_marked => Parallels,
            MarkWord.is_lz4 => Lz4,
            Mark6.is_7z => SevenZip,
            Tar.is_marked => Tar,
            Mark8.is_ewf => Ewf,
        };
        certain.or(unless_table.filter(|_| !Mbr::LAYOUT.admits(head)))
    }
}

/// How many bytes follow the disk in a file with these two ends, or else the container that it is.
pub(crate) fn footer_of_raw(head: &[u8], tail: &[u8]) -> Result<usize, Container> {
    // A DMG's data may start as a compressed stream does, so the footer is asked first.
    let last = &tail[tail.len().saturating_sub(MARK_SIZE)..];
    if marks::DmgFooter::from_prefix(last).is_some_and(|footer| footer.is_marked()) {
        return Err(Container::Dmg);
    }
    match VhdFooter::from_prefix(last).map(|footer| (footer.is_marked(), footer.is_dynamic())) {
        Some((true, true)) => Err(Container::DynamicVhd),
        Some((true, false)) => Ok(VhdFooter::SIZE),
        _ => Container::at_start(head).map_or(Ok(0), Err),
    }
}

/// A phrase such as "a qcow2 image".
impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.facts()[1])
    }
}
