//! What each operating system does in its own way with a plain file.

use std::fs::File;
use std::io;
use std::ops::Range;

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

#[cfg(not(unix))]
pub fn read_at(mut file: &File, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
    use io::{Read, Seek};
    // Without a positional read, threads must take turns with the file's one position.
    static POSITION: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = POSITION.lock();
    file.seek(io::SeekFrom::Start(offset))?;
    file.read_exact(buffer)
}
