//! The dump of each fixture image, as a snapshot. These are what an edit of a schema changes, and
//! they are a program of their own so that they are quick to renew.

use diskschema::Disk;

#[test]
fn dumps_are_as_in_their_snapshots() {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path("../snapshots");
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    let _bound = settings.bind_to_scope();
    for file in std::fs::read_dir("tests/fixtures").unwrap().map(Result::unwrap) {
        if let Some((name, _)) = file.file_name().to_str().unwrap().split_once(".img") {
            insta::assert_snapshot!(
                format!("dump-{name}"),
                Disk::open(file.path()).unwrap().dump().unwrap()
            );
        }
    }
    let dump = Disk::open("tests/fixtures/fat12-tiny.img").unwrap().dump().unwrap();
    insta::assert_snapshot!("hex-fat12-tiny", dump.hex());
}
