//! Which MBR type stands for which GPT type.

use crate::ondisk::fat::FatType;
use crate::ondisk::types::{GptType as G, MbrType as M};

/// Types that mean the same in both tables.
const EQUIVALENTS: [(M, G); 22] = [
    (M::EFI_SYSTEM, G::EFI_SYSTEM),
    (M::NTFS_EXFAT, G::MICROSOFT_BASIC_DATA),
    (M::WINDOWS_RECOVERY, G::WINDOWS_RECOVERY),
    (M::LINUX, G::LINUX_FILESYSTEM),
    (M::LINUX_SWAP, G::LINUX_SWAP),
    (M::LINUX_LVM, G::LINUX_LVM),
    (M::LINUX_RAID, G::LINUX_RAID),
    (M::LINUX_EXTENDED_BOOT, G::LINUX_EXTENDED_BOOT),
    (M::PPC_PREP_BOOT, G::POWERPC_PREP_BOOT),
    (M::FREEBSD, G::FREEBSD_DATA),
    (M::OPENBSD, G::OPENBSD_DATA),
    (M::DARWIN_UFS, G::APPLE_UFS),
    (M::DARWIN_BOOT, G::APPLE_BOOT),
    (M::APPLE_HFS, G::APPLE_HFS),
    (M::PLAN_9, G::PLAN_9),
    (M::BEOS_FS, G::HAIKU_BFS),
    (M::VMWARE_VMFS, G::VMWARE_VMFS),
    (M::VMWARE_VMKCORE, G::VMWARE_DIAGNOSTIC),
    (M::HIBERNATION, G::INTEL_FAST_FLASH),
    (M::MINIX, G::MINIX_FILESYSTEM),
    (M::SOLARIS_BOOT, G::SOLARIS_BOOT),
    (M::SOLARIS, G::SOLARIS_ROOT),
];

/// A GPT tells apart the many uses of a system's partitions, and an MBR does not. These go by the
/// start of a type's name.
const FAMILIES: [(&str, M); 16] = [
    ("Linux ", M::LINUX),
    ("Ceph ", M::LINUX),
    ("ChromeOS root", M::LINUX),
    ("FreeBSD ", M::FREEBSD),
    ("MidnightBSD ", M::FREEBSD),
    ("NetBSD ", M::NETBSD),
    ("Solaris ", M::SOLARIS),
    ("Apple ", M::APPLE_HFS),
    ("VMware ", M::VMWARE_VMFS),
    ("QNX", M::QNX4),
    ("Sony ", M::COMPAQ_DIAGNOSTICS),
    ("Lenovo ", M::COMPAQ_DIAGNOSTICS),
    ("U-Boot ", M::NON_FS_DATA),
    ("barebox", M::NON_FS_DATA),
    ("HiFive ", M::NON_FS_DATA),
    ("Marvell ", M::NON_FS_DATA),
];

/// MBR types that have a GPT type which does not lead back to them.
const NEAREST: [(M, G); 7] = [
    (M::NETBSD, G::NETBSD_FFS),
    (M::NON_FS_DATA, G::LINUX_RESERVED),
    (M(0xe8), G::LINUX_LUKS),
    (M::COMPAQ_DIAGNOSTICS, G::MICROSOFT_BASIC_DATA),
    (M::DELL_UTILITY, G::MICROSOFT_BASIC_DATA),
    (M::ACRONIS_FAT32_LBA, G::MICROSOFT_BASIC_DATA),
    (M::HIDDEN_NTFS, G::MICROSOFT_BASIC_DATA),
];

pub fn in_mbr(guid: G) -> Option<M> {
    let family = || {
        FAMILIES
            .into_iter()
            .find(|(start, _)| guid.name().is_some_and(|name| name.starts_with(start)))
    };
    let same = EQUIVALENTS.into_iter().find(|&(_, own)| own == guid);
    same.map(|(byte, _)| byte).or_else(|| family().map(|(_, byte)| byte))
}

/// The type that an MBR gives a new volume.
pub fn of_fat(fat_type: FatType) -> M {
    match fat_type {
        FatType::Fat12 => M::FAT12,
        FatType::Fat16 => M::FAT16_LBA,
        FatType::Fat32 => M::FAT32_LBA,
    }
}

pub fn in_gpt(byte: M) -> Option<G> {
    let is_fat = super::PartitionType::Mbr(byte).fat_type().is_some();
    let listed = EQUIVALENTS.into_iter().chain(NEAREST).find(|&(own, _)| own == byte);
    listed.map(|(_, guid)| guid).or(is_fat.then_some(G::MICROSOFT_BASIC_DATA))
}
