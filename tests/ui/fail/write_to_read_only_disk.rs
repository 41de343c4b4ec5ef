use diskschema::Disk;

fn main() {
    let mut disk = Disk::open("disk.img").unwrap();
    let plan = disk.plan_grow(None).unwrap();
    disk.commit(&plan).unwrap();
    disk.partition_stream_mut(1).unwrap();
}
