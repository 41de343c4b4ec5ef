//! Dumps an area by the `format` blocks that it matches, whatever else it holds.

use alloc::format;
use alloc::string::String;

use crate::block::BlockIo;
use crate::disk::probe::signatures;
use crate::runtime::link::Site;
use crate::runtime::record::area::Frame;
use crate::runtime::record::follow::Follower;
use crate::runtime::record::{Dump, Format};

impl Site {
    /// Dumps those of `formats` that are in this area, or gives nothing if none is.
    ///
    /// The paths of the first start with its links' labels. Those of later ones start with their
    /// type and a number, as in `demo[1]`.
    pub fn dump_formats<'a, D: BlockIo + ?Sized>(
        self,
        device: &D,
        formats: &'a [Format<'a>],
    ) -> Result<Option<Dump<'a>>, D::Error> {
        let location = self.location.at(0);
        self.fetching(device, |fetch| {
            let is_here = |format: &&Format<'_>| {
                format.behind.is_none()
                    && signatures::matched(format, Frame::in_area(&[], location, fetch)).is_some()
            };
            let mut dump = None;
            for (index, format) in formats.iter().filter(is_here).enumerate() {
                let path = match index {
                    0 => String::new(),
                    _ => format!("{}[{index}]", format.type_name()),
                };
                let mut follower = Follower::new(fetch, self.start, &|_| true);
                follower.targets(&path, format.layout(), &[], location);
                dump.get_or_insert_with(Dump::default).add_followed(follower);
            }
            dump
        })
    }
}
