//! What each operating system does in its own way with a plain file.

use std::fs::{File, OpenOptions};
use std::io;
use std::ops::Range;
use std::path::Path;

/// Opens a file, or on Linux a device too.
pub fn open(options: &OpenOptions, path: &Path) -> io::Result<File> {
    if is_foreign_device(path) {
        let why = "it is a device, and those are supported only on Linux; copy it to an image file";
        return Err(io::Error::new(io::ErrorKind::Unsupported, why));
    }
    options.open(path)
}

#[cfg(target_os = "linux")]
fn is_foreign_device(_: &Path) -> bool {
    false
}

/// A disk is a character device too, as `/dev/rdisk2` is on macOS.
#[cfg(all(unix, not(target_os = "linux")))]
fn is_foreign_device(path: &Path) -> bool {
    use std::os::unix::fs::FileTypeExt;
    path.metadata()
        .is_ok_and(|it| it.file_type().is_block_device() || it.file_type().is_char_device())
}

/// `\\.\PhysicalDrive0`, `\\.\C:` and `\\?\Volume{…}` are devices. With more after that, they are files.
#[cfg(not(unix))]
fn is_foreign_device(path: &Path) -> bool {
    use std::path::{Component, Prefix};
    let mut parts = path.components().filter(|part| *part != Component::RootDir);
    let Some(Component::Prefix(prefix)) = parts.next() else { return false };
    matches!(prefix.kind(), Prefix::DeviceNS(_) | Prefix::Verbatim(_) | Prefix::VerbatimDisk(_))
        && parts.next().is_none()
}

/// Lets an empty file have holes. NTFS would otherwise write every zero before a byte that is written.
#[cfg(windows)]
#[allow(unsafe_code, reason = "std has no call for this")]
pub fn allow_holes(file: &File) {
    use std::os::windows::io::AsRawHandle;
    use std::ptr::{null, null_mut};

    use windows_sys::Win32::System::IO::DeviceIoControl;
    use windows_sys::Win32::System::Ioctl::FSCTL_SET_SPARSE;
    // SAFETY: the handle is open, the call has no buffers, and the count that it writes is ours.
    // It fails on a file system that has no holes, which costs only space.
    unsafe {
        DeviceIoControl(
            file.as_raw_handle(),
            FSCTL_SET_SPARSE,
            null(),
            0,
            null_mut(),
            0,
            &mut 0,
            null_mut(),
        )
    };
}

#[cfg(not(windows))]
pub fn allow_holes(_: &File) {}

/// The first bytes from `offset` on that are no hole. They may be said to go past the end.
#[cfg(target_os = "linux")]
pub fn data_from(file: &File, offset: u64) -> Option<Range<u64>> {
    use rustix::fs::{SeekFrom, seek};
    // A file system that knows nothing of holes has data everywhere.
    let start = match seek(file, SeekFrom::Data(offset)) {
        Err(rustix::io::Errno::NXIO) => return None,
        start => start.unwrap_or(offset),
    };
    Some(
        start
            ..seek(file, SeekFrom::Hole(start)).ok().filter(|&end| end > start).unwrap_or(u64::MAX),
    )
}

#[cfg(not(target_os = "linux"))]
pub fn data_from(_: &File, offset: u64) -> Option<Range<u64>> {
    Some(offset..u64::MAX)
}

#[cfg(unix)]
pub fn read_at(file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(windows)]
pub fn read_at(file: &File, mut offset: u64, mut buffer: &mut [u8]) -> io::Result<()> {
    while !buffer.is_empty() {
        match std::os::windows::fs::FileExt::seek_read(file, buffer, offset)? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            length => (offset, buffer) = (offset + length as u64, &mut buffer[length..]),
        }
    }
    Ok(())
}

#[cfg(not(any(unix, windows)))]
pub fn read_at(mut file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    use io::{Read, Seek};
    // Without a positional read, threads must take turns with the file's one position.
    static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = POSITION.lock();
    file.seek(io::SeekFrom::Start(offset))?;
    file.read_exact(buffer)
}
