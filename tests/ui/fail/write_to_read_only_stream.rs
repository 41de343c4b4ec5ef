use std::io::Write;

fn main() {
    let disk = diskschema::Disk::open_writable("disk.img").unwrap();
    disk.partition_stream(1).unwrap().write_all(b"data").unwrap();
}
