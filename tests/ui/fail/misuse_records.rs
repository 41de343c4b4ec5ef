use diskschema::types::{GptEntry, GptHeader, MbrSlot, MbrType};

fn main() {
    let _ = MbrSlot { start: 1, ..MbrSlot::default() };
    // Through a pointer, the error names no file of the library.
    let from_bytes: fn(_) -> _ = GptHeader::from_bytes;
    let _ = from_bytes(&[0; 512]);
    GptEntry::default().partition_type = MbrType::LINUX;
}
