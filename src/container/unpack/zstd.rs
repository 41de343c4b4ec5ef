//! zstd: a stream of frames, or those of one cluster.

use std::io::{self, BufRead, ErrorKind, Read};

use zrip_core::DecompressError;
use zrip_core::frame::header::parse_frame_header;
use zrip_decode::decompress_frame_into;
use zrip_decode::push::PushDecoder;

/// What the frames of `input` unpack to, one after another.
pub struct Frames<R> {
    input: R,
    decoder: PushDecoder,
}

impl<R: BufRead> Frames<R> {
    pub fn new(input: R, max_window: u32) -> Self {
        Self { input, decoder: PushDecoder::new().max_window(max_window.into()) }
    }
}

impl<R: BufRead> Read for Frames<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let input = self.input.fill_buf()?;
            let has_ended = input.is_empty();
            let progress = self.decoder.decode(input, buffer).map_err(damaged)?;
            self.input.consume(progress.consumed);
            if progress.produced > 0 || buffer.is_empty() {
                return Ok(progress.produced);
            } else if has_ended {
                return self.decoder.finish().map(|()| 0).map_err(damaged);
            }
        }
    }
}

/// What the frame that `bytes` start with says that it unpacks to.
pub fn stated_size(bytes: &[u8]) -> Option<u64> {
    parse_frame_header(bytes).ok()?.frame_content_size
}

/// Frames follow one another until the cluster is full. Padding follows them.
pub fn fill_cluster(mut input: &[u8], cluster: &mut [u8]) -> io::Result<()> {
    let mut bytes = Vec::with_capacity(cluster.len());
    while let room @ 1.. = cluster.len() - bytes.len() {
        input = &input[decompress_frame_into(input, &mut bytes, room).map_err(damaged)?.consumed..];
    }
    cluster.copy_from_slice(&bytes);
    Ok(())
}

fn damaged(error: DecompressError) -> io::Error {
    let cause = match error {
        DecompressError::ChecksumMismatch { .. } => "the zstd checksum does not match".into(),
        DecompressError::OutputTooSmall => "it is larger than a cluster".into(),
        other => format!("zstd: {other}"),
    };
    io::Error::new(ErrorKind::InvalidData, cause)
}
