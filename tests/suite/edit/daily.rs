//! What an image builder does every day, by the command.

use serde_json::json;

use crate::support::{Scratch, assert_has};

/// `disk` has two kernels and a FAT.
fn scratch() -> Scratch {
    let (scratch, kernel) = (Scratch::new(), "size=1M, type=\"ChromeOS kernel\"");
    let script =
        format!("label: gpt\n{kernel}, name=A, attrs=48\n{kernel}, name=B\nsize=4M, type=U");
    scratch.write("script", script);
    scratch.run("diskschema apply disk script --size 16M --write").ok();
    scratch.run("diskschema format disk --partition 3 --label ESP --serial 1234-ABCD --write").ok();
    scratch
}

#[test]
fn a_hole_in_the_input_is_skipped_only_over_a_hole() {
    let scratch = scratch();
    scratch.blank("holes", 4 << 20);
    scratch.write("full", vec![7; 4 << 20]);
    let written = |input: &str| {
        let line = format!("diskschema insert disk --partition 3 --input {input} --write --json");
        let plan = scratch.run(&line).json();
        plan["steps"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|it| it["sectors"].as_u64())
            .sum::<u64>()
    };
    assert!(written("holes") < 2048);
    assert!(written("full") >= 8192 && written("holes") >= 8192);
    assert!(scratch.read("disk")[3 << 20..7 << 20].iter().all(|&byte| byte == 0));
}
