//! A container's own bytes, and errors that name a place in them.

use std::fmt::Display;
use std::io::{self, Read};
use std::ops::Range;

use super::error::{ImageError, Result};
use crate::Record;
use crate::block::BlockIo;
use crate::container::Container;
use crate::runtime::link::{Array, Followed, LinkError, LinkFault, Placed, Site};
use crate::runtime::record::Escaped;

/// Of a path or other text in a file, a message gives this many bytes at most.
pub const LONGEST_NAME: usize = 1024;

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub device: &'a dyn BlockIo<Error = ImageError>,
    pub container: Container,
}

impl<'a> Source<'a> {
    pub fn damaged(self, offset: u64, cause: impl Display) -> ImageError {
        ImageError::Damaged { container: self.container, offset, cause: cause.to_string() }
    }

    pub fn refused(self, reason: impl Display) -> ImageError {
        ImageError::Refused { container: self.container, reason: reason.to_string() }
    }

    /// A path in an image is its maker's to choose, and may name any file of the reader's.
    pub fn needs_file(self, role: &str, path: impl Display) -> ImageError {
        let path = Escaped(path);
        self.refused(format_args!(
            "it needs the {role} `{path}`, and for safety, files that an image names are never \
             opened"
        ))
    }

    pub fn within_limit(self, count: u64, limit: u64, what: &str) -> Result<()> {
        let reason = format_args!("it has {count} {what}, and the limit is {limit}");
        if count > limit { Err(self.refused(reason)) } else { Ok(()) }
    }

    /// Fails unless the file has `length` bytes at `offset`.
    pub fn reaches(self, offset: u64, length: u64, what: &str) -> Result<Range<u64>> {
        match offset.checked_add(length) {
            Some(end) if end <= self.size() => Ok(offset..end),
            _ => Err(self.cut(offset, length, what)),
        }
    }

    fn cut(self, offset: u64, length: u64, what: &str) -> ImageError {
        let size = self.size();
        self.damaged(
            offset,
            format_args!("{what} takes {length} bytes, and the file is cut short at byte {size}"),
        )
    }

    /// The caller bounds `length`.
    pub fn bytes(self, offset: u64, length: usize, what: &str) -> Result<Vec<u8>> {
        self.reaches(offset, length as u64, what)?;
        let mut bytes = vec![0; length];
        self.read_at(offset, &mut bytes).map(|()| bytes)
    }

    /// The record at `offset`, which has to hold its rules.
    pub fn record<R: Record>(self, offset: u64, what: &str) -> Result<Placed<R>> {
        self.sound(Site::new(&self).at(offset).read(&self).map(Some), what)
    }

    /// The target of a link, which has to be there and to hold its rules.
    pub fn sound<R: Record>(
        self,
        link: Followed<Placed<R>, Self>,
        what: &str,
    ) -> Result<Placed<R>> {
        let record = self.required(link, what)?;
        self.check(&*record, record.site().here(), what).map(|()| record)
    }

    pub fn check(self, record: &impl Record, offset: u64, what: &str) -> Result<()> {
        record.check_followed_by(&[]).map_err(|violation| {
            self.damaged(offset + violation.offset() as u64, format_args!("in {what}, {violation}"))
        })
    }

    pub fn required<T>(self, link: Followed<T, Self>, what: &str) -> Result<T> {
        let missing = || self.damaged(0, format_args!("{what} is missing"));
        self.optional(link, what)?.ok_or_else(missing)
    }

    pub fn optional<T>(self, link: Followed<T, Self>, what: &str) -> Result<Option<T>> {
        link.map_err(|error| match error {
            LinkError::Device(error) => error,
            LinkError::Fault(LinkFault::OffArea { offset, length }) => {
                self.cut(offset, length, what)
            }
            LinkError::Fault(fault @ (LinkFault::Loop(offset) | LinkFault::TooLong(offset))) => {
                self.damaged(offset, format_args!("{what} does not end: {fault}"))
            }
            other => self.damaged(0, format_args!("in {what}, {other}")),
        })
    }

    /// The records of an array or a chain, which have to hold their rules. An absent one has none.
    pub fn each<R: Record>(
        self,
        link: Followed<
            impl Iterator<Item = std::result::Result<Placed<R>, LinkError<ImageError>>>,
            Self,
        >,
        what: &str,
    ) -> Result<impl Iterator<Item = Result<Placed<R>>>> {
        let records = self.optional(link, what)?.into_iter().flatten();
        Ok(records.map(move |record| self.sound(record.map(Some), what)))
    }

    /// The text that a link leads to, up to a NUL and to `limit` bytes. Absent text is empty.
    pub fn text(self, link: Followed<Array<'_, Self, u8>, Self>, limit: usize) -> Result<String> {
        let Some(text) = self.optional(link, "a text")? else { return Ok(String::new()) };
        let bytes =
            self.bytes(text.site().here(), text.len().min(limit as u64) as usize, "a text")?;
        Ok(String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or_default())
            .into())
    }

    /// These bytes, which are in the file, as a stream.
    pub fn stream(self, bytes: Range<u64>) -> impl Read + 'a {
        Stream { source: self, left: bytes }
    }
}

impl BlockIo for Source<'_> {
    type Error = ImageError;

    fn size(&self) -> u64 {
        self.device.size()
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.device.read_at(offset, buffer)
    }
}

struct Stream<'a> {
    source: Source<'a>,
    left: Range<u64>,
}

impl Read for Stream<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = (self.left.end - self.left.start).min(buffer.len() as u64) as usize;
        self.source.read_at(self.left.start, &mut buffer[..length]).map_err(io::Error::other)?;
        self.left.start += length as u64;
        Ok(length)
    }
}
