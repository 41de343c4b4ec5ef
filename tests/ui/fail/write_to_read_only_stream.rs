/// `Write` under a name of this file, so that the error names no file of the library.
trait Writes {}

#[diagnostic::do_not_recommend]
impl<S: std::io::Write> Writes for S {}

fn main() {
    let mut disk = diskschema::Disk::open_writable("disk.img").unwrap();
    let _: &dyn Writes = &disk.partition_stream_mut(1).unwrap();
    let _: &dyn Writes = &disk.partition_stream(1).unwrap();
}
