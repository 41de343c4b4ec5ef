use diskschema::{Extent, Lba, Sectors};

fn main() {
    // Through a pointer, the errors name no file of the library.
    let new: fn(_, _) -> _ = Extent::new;
    let bytes: u64 = 1 << 20;
    let _ = new(Sectors(2048), Sectors(2048));
    let _ = new(Lba(2048), bytes);
}
