//! diskschema beside other crates, on the same images. `docs/performance.md` has the results.

#[path = "../support/disks.rs"]
mod disks;
#[path = "../support/race.rs"]
mod race;
mod read;
mod write;

fn main() {
    for count in [4, 128] {
        read::gpt_in_memory(count);
        read::gpt_from_file(count);
        write::rename(count);
    }
    read::logicals();
    write::whole_table();
}
