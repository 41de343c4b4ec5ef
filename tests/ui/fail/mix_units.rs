use diskschema::{Extent, Lba, Sectors};

fn main() {
    let bytes: u64 = 1 << 20;
    let _ = Extent::new(Sectors(2048), Sectors(2048));
    let _ = Extent::new(Lba(2048), bytes);
}
