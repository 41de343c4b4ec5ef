use diskschema::Disk;
use diskschema::block::{BlockIo, BlockWrite};

fn write<D: BlockIo>(mut disk: Disk<D>) {
    let plan = disk.plan_grow(None).unwrap();
    disk.commit(&plan).unwrap();
    disk.partition_stream_mut(1).unwrap();
}

/// `BlockWrite` under a name of this file, so that the error names no file of the library.
trait Writes {}

#[diagnostic::do_not_recommend]
impl<D: BlockWrite> Writes for D {}

fn main() {
    let _: &dyn Writes = Disk::open_writable("disk.img").unwrap().device();
    let _: &dyn Writes = Disk::open("disk.img").unwrap().device();
}
