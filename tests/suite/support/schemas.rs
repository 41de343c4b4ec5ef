//! Makes schemas that are nearly always free of mistakes, and bytes to decode by them.

use std::fmt::Write;

use super::choices::Choices;

/// What random expressions are about. `Calc` is left open, for more lines.
pub const CALC: &str = "
enum Kind u8 { 1 ONE }
bits Flags {
    3 low
    1 on
    4 high
    let both = high << 3 | low
}
struct Item {
    u8 key
    u8 value
    let twice = value * 2
    let place = here - head
    link u8 byte at here + key
}
struct Node {
    u8 skip
    u8 value
    link Node next at head + skip if skip != 0
}
struct Cell {
    given scale
    u16 wide
    u8 key
    u16 sum checksum crc32c init scale % 7 low over index as u16, self
    let scaled = wide * scale + index
}
struct Pair { u16[2] halves }
struct Either {
    u8 order
    u16 half
    Pair pair
    big if order & 1 == 1
    link Cell[4] cells at half % 200 until key == 0 with scale = order
    link u16 word at order
    link utf16[2] units at order
}
struct Line {
    given left
    link text[9] text at here until 0
    link Line next at here + len(text) + 1 if left > 1 with left = left - 1
}
struct Calc {
    u8 a
    u16 b big
    u32 c
    u64 d
    i8 e
    i64 f
    bool g
    Kind kind
    Flags flags
    guid id
    2s tag
    u8[2] raw
    Item[3] items
    Body body by kind {
        u16 word when ONE
        Item item otherwise
    }
    Either either
    link Either far at a
    link Line lines at a with left = b % 5
    link Node ended at a until value == 0
    link u8[c % 400] nonzero at a until 0 undumped
    link Item one at a
    link Item[a % 8] table at b % 256 stride 1 + c % 3
    link Node nodes at a if g
    link text[a % 3] run at b % 64
    link u16[2] words at a big
    let pick = first table where key < 2
    let copy = first items where value > 1
";

pub fn number(choices: &mut Choices<'_>, depth: u32) -> String {
    const LEAVES: &[&str] = &[
        "either.half",
        "either.word",
        "far.pair.halves[1]",
        "far.cells[1].scaled",
        "len(either.cells)",
        "len(lines)",
        "len(lines[1].text)",
        "lines[2].left",
        "len(ended)",
        "len(nodes)",
        "nodes[2].value",
        "len(nonzero)",
        "origin",
        "a",
        "b",
        "c",
        "d",
        "e",
        "f",
        "kind",
        "flags.low",
        "flags.both",
        "body.word",
        "copy.twice",
        "nodes.value",
        "nodes.next.next.skip",
        "here",
        "head",
        "end",
        "sector_size",
        "0",
        "1",
        "3",
        "63",
        "64",
        "-1",
        "0xffffffffffffffff",
        "-9223372036854775808",
        "0x100000000",
    ];
    let Some(depth) = depth.checked_sub(1) else {
        return choices.pick(LEAVES).into();
    };
    match choices.below(12) {
        0 => number(choices, 0),
        1 => format!("({}{})", choices.pick(&["!", "-"]), number(choices, depth)),
        2 => format!(
            "(if {} then {} else {})",
            flag(choices, depth),
            number(choices, depth),
            number(choices, depth)
        ),
        3 => format!("(if {} then {})", flag(choices, depth), number(choices, depth)),
        4 | 5 => {
            format!("{}.{}", item(choices, depth), choices.pick(&["key", "twice", "place", "byte"]))
        }
        6 => format!("{}[{} % 3]", choices.pick(&["raw", "words"]), number(choices, depth)),
        7 => format!("(first nodes where value > {}).skip", number(choices, 0)),
        _ => {
            let operator = choices.pick(&["+", "-", "*", "/", "%", "<<", ">>", "&", "|", "^"]);
            format!("({} {operator} {})", number(choices, depth), number(choices, depth))
        }
    }
}

fn item(choices: &mut Choices<'_>, depth: u32) -> String {
    let array = choices.pick(&["items", "table"]);
    match choices.below(5) {
        0 => choices.pick(&["one", "pick", "body.item", "items[1]"]).into(),
        1 => format!("{array}[{} % 4]", number(choices, depth)),
        2 => format!("(if {} then one else items[2])", flag(choices, depth)),
        _ => format!(
            "(first {array} where {} > {})",
            choices.pick(&["key", "byte", "place"]),
            number(choices, 0)
        ),
    }
}

pub fn flag(choices: &mut Choices<'_>, depth: u32) -> String {
    const LEAVES: &[&str] = &[
        "(either.units == \"\\x01\")",
        "(has (first far.cells where scaled > 300))",
        "(has ended.next)",
        "g",
        "flags.on",
        "true",
        "(kind == ONE)",
        "(tag == \"\\x01\")",
        "(raw == 0)",
        "(run in \"\", \"\\x02\")",
        "(has nodes)",
        "(has body.word)",
        "(id != 00000000-0000-0000-0000-000000000000)",
        "(has pick)",
    ];
    let Some(depth) = depth.checked_sub(1) else {
        return choices.pick(LEAVES).into();
    };
    match choices.below(6) {
        0 => format!("!{}", flag(choices, depth)),
        1 => format!(
            "({} {} {})",
            flag(choices, depth),
            choices.pick(&["&&", "||", "=="]),
            flag(choices, depth)
        ),
        2 => format!("({} in 0, 2..4, 100..)", number(choices, depth)),
        3 => format!("(has ({}))", number(choices, depth)),
        _ => {
            let operator = choices.pick(&["<", "<=", ">", ">=", "==", "!="]);
            format!("({} {operator} {})", number(choices, depth), number(choices, depth))
        }
    }
}

/// Records whose links fan out and lead back to one another, and [`CALC`] with random lines.
pub fn schema(choices: &mut Choices<'_>) -> String {
    let (mut text, records) = (String::new(), 1 + choices.below(3));
    for record in 0..records {
        let sum = choices.pick(&[
            "",
            "checksum sum of u16",
            "checksum crc32c over raw except 1..3 if x > 1",
            "checksum CRC_64_XZ init seed low over index as u32, self, raw",
        ]);
        let (order, end) = (choices.pick(&["", "big if x > y"]), choices.pick(&["", "until 0"]));
        writeln!(text, "struct R{record} {{\ngiven seed\nu8 x\nu8 y\nu32 sum {sum}").unwrap();
        writeln!(text, "{order}\nlink u8[y] raw at x {end}").unwrap();
        for link in 0..choices.below(4) {
            let (target, count) =
                (choices.below(records), choices.pick(&["", "", "[y % 4]", "[x << y]"]));
            let at =
                choices.pick(&["x", "here + y", "head + x", "end - y", "x * sector_size", "sum"]);
            let clause = choices.pick(&["", "if x != 0", "if y > x", "as other"]);
            let seed = choices.pick(&["x", "seed + 1", "len(raw)", "origin + index"]);
            let ends = ["", "until x == 0", "until seed > y"];
            let end = if count.is_empty() { "" } else { choices.pick(&ends) };
            writeln!(
                text,
                "link R{target}{count} l{link} at {at} {clause} {end} with seed = {seed}"
            )
            .unwrap();
        }
        text += "}\n";
    }
    if choices.below(2) == 1 {
        let (at, test) = (number(choices, 3), flag(choices, 3));
        writeln!(text, "{CALC}link R0 out at {at} with seed = c\nrequire {test}\n}}").unwrap();
    }
    text
}
