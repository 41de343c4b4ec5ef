//! Files that hold a disk, but not as its raw bytes.

use core::fmt;

/// A compressed file, an archive, a backup or a virtual disk, known by its contents.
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
    /// QEMU's qcow, the format before qcow2.
    Qcow,
    /// The extent of an ESXi snapshot.
    SeSparse,
    /// Apple's sparse image format.
    Asif,
    /// Apple's older `.sparseimage`.
    AppleSparse,
    /// An encrypted Apple disk image.
    EncryptedDmg,
    /// A growing or undoable image of Bochs.
    Bochs,
    /// A compressed loop image.
    Cloop,
    /// MAME's compressed hunks of data.
    Chd,
    /// The copy-on-write file of User-mode Linux.
    UmlCow,
    /// The Advanced Forensic Format.
    Aff,
    /// Microsoft's Full Flash Update.
    Ffu,
    /// LZMA alone, the format before xz.
    Lzma,
    /// lzip.
    Lzip,
    /// lzop.
    Lzop,
    /// The `.Z` of Unix's `compress`.
    Compress,
    /// bzip3.
    Bzip3,
    /// lrzip.
    Lrzip,
    /// Apple's LZFSE.
    Lzfse,
    /// Snappy, in frames.
    Snappy,
    /// Zstandard before version 0.8.
    LegacyZstd,
    /// The first or the last piece of a split zip archive.
    SplitZip,
    /// A RAR archive.
    Rar,
    /// A Microsoft cabinet.
    Cab,
    /// A cpio archive.
    Cpio,
    /// An ar archive.
    Ar,
    /// A xar archive.
    Xar,
    /// A Windows image, WIM or ESD, which holds files and no sectors.
    Wim,
    /// A backup in ntfsclone's own format.
    Ntfsclone,
    /// A backup by Partclone, as Clonezilla makes.
    Partclone,
    /// A backup by Partimage.
    Partimage,
    /// A backup by FSArchiver.
    Fsarchiver,
    /// The metadata of an ext volume, in e2image's own format.
    E2image,
    /// The metadata of an XFS volume.
    XfsMetadump,
    /// A backup of a Proxmox virtual machine.
    Vma,
    /// A backup by Acronis True Image.
    Acronis,
    /// A backup by Norton Ghost.
    Ghost,
    /// A backup by Macrium Reflect X.
    Macrium,
}

/// How many bytes at each end of a file tell what it is.
pub(crate) const MARK_SIZE: usize = 1024;

impl Container {
    /// A command that makes a raw image, `disk.img`, of such a file. It is empty where no one
    /// command does, as for most backups.
    ///
    /// `MEMBER` stands for the image in an archive. That for zip joins all of its files, so it
    /// suits a zip of one. `DESCRIPTOR` and `LAST_PIECE` are the files that list a set's pieces.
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
            Self::Qcow => ["qcow", "a qcow image of version 1", "qemu-img convert -f qcow -O raw FILE disk.img"],
            Self::SeSparse => ["seSparse", "a VMDK extent in the seSparse format", "qemu-img convert -f vmdk -O raw DESCRIPTOR disk.img"],
            Self::Asif => ["ASIF", "an ASIF image", "diskutil image create from --format RAW FILE disk.img"],
            Self::AppleSparse => ["sparseimage", "an Apple sparseimage", "hdiutil convert FILE -format UDTO -o disk.cdr && mv disk.cdr disk.img"],
            Self::EncryptedDmg => ["encrypted DMG", "an encrypted DMG image", "hdiutil convert FILE -format UDTO -o disk.cdr && mv disk.cdr disk.img"],
            Self::Bochs => ["Bochs", "a Bochs image", "qemu-img convert -f bochs -O raw FILE disk.img"],
            Self::Cloop => ["cloop", "a cloop image", "qemu-img convert -f cloop -O raw FILE disk.img"],
            Self::Chd => ["CHD", "a CHD image", "chdman extractraw -i FILE -o disk.img"],
            Self::UmlCow => ["UML COW", "a UML COW file", "uml_moo FILE disk.img"],
            Self::Aff => ["AFF", "an AFF image", "affcat FILE > disk.img"],
            Self::Ffu => ["FFU", "an FFU image", ""],
            Self::Lzma => ["lzma", "an lzma-compressed file", "xz -dc --format=lzma FILE > disk.img"],
            Self::Lzip => ["lzip", "an lzip-compressed file", "lzip -dc FILE > disk.img"],
            Self::Lzop => ["lzop", "an lzop-compressed file", "lzop -dc FILE > disk.img"],
            Self::Compress => ["compress", "a .Z file of compress", "gzip -dc FILE > disk.img"],
            Self::Bzip3 => ["bzip3", "a bzip3-compressed file", "bzip3 -dc FILE > disk.img"],
            Self::Lrzip => ["lrzip", "an lrzip-compressed file", "lrzip -d -o disk.img FILE"],
            Self::Lzfse => ["LZFSE", "an LZFSE-compressed file", "lzfse -decode -i FILE -o disk.img"],
            Self::Snappy => ["Snappy", "a Snappy-compressed file", "snzip -dc FILE > disk.img"],
            Self::LegacyZstd => ["legacy zstd", "a legacy zstd file", "zstd -dc FILE > disk.img"],
            Self::SplitZip => ["split zip", "a piece of a split zip archive", "7z x -so LAST_PIECE MEMBER > disk.img"],
            Self::Rar => ["RAR", "a RAR archive", "unrar p -inul FILE MEMBER > disk.img"],
            Self::Cab => ["CAB", "a CAB archive", "cabextract -p -F MEMBER FILE > disk.img"],
            Self::Cpio => ["cpio", "a cpio archive", "cpio -i --to-stdout MEMBER < FILE > disk.img"],
            Self::Ar => ["ar", "an ar archive", "ar p FILE MEMBER > disk.img"],
            Self::Xar => ["xar", "a xar archive", "7z x -so FILE MEMBER > disk.img"],
            Self::Wim => ["WIM", "a WIM archive", ""],
            Self::Ntfsclone => ["ntfsclone", "an ntfsclone backup", "ntfsclone --restore-image --output disk.img FILE"],
            Self::Partclone => ["Partclone", "a Partclone backup", "partclone.restore --restore_raw_file -s FILE -o disk.img"],
            Self::Partimage => ["Partimage", "a Partimage backup", ""],
            Self::Fsarchiver => ["FSArchiver", "an FSArchiver backup", ""],
            Self::E2image => ["e2image", "an e2image backup", ""],
            Self::XfsMetadump => ["XFS metadump", "an XFS metadump", "xfs_mdrestore FILE disk.img"],
            Self::Vma => ["VMA", "a VMA backup", ""],
            Self::Acronis => ["Acronis", "an Acronis backup", ""],
            Self::Ghost => ["Ghost", "a Ghost backup", ""],
            Self::Macrium => ["Macrium", "a Macrium backup", ""],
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
}

/// A phrase such as "a qcow2 image".
impl fmt::Display for Container {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.facts()[1])
    }
}
