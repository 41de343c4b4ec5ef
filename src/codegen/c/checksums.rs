//! The function that computes a checksum.

use super::expressions::{Writer, evaluator, load, part, reacher};
use super::header::Header;
use super::spelling::order;
use crate::codegen::compiler::model::{Checksum, Coverage, Expr, ItemId, Method, Needs, Place, Ty};

const UNLESS_ABSENT: &str = "if (!ds_settle(run)) return false;";
const UNLESS_SITELESS: &str = "if (!run->site) return false;";
const UNLESS_OUT_OF_REACH: &str = "if (run->nothing) return true;";

/// Writes it, and gives a call that stores to `sum`. That call is false if a part is absent, so
/// that the rule does not apply. The sum is nothing if a part is out of reach.
pub fn write(out: &mut Header<'_, '_>, id: ItemId, checksum: &Checksum, place: &Place) -> String {
    let except: String =
        checksum.except.iter().map(|(start, end)| format!("{start}u, {end}u, ")).collect();
    let mut body = vec![
        format!("static const uint64_t except[] = {{{except}0, 0}};"),
        format!("static const ds_checksum rule = {{{}}};", rule(out, id, checksum, place)),
        "ds_digest digest = ds_begin(&rule, self);".into(),
        "(void)run, (void)length, (void)except;".into(),
    ];
    if let Some(init) = &checksum.init {
        body.extend(with_value(out, id, init, |init| format!("ds_init(&digest, {init});")));
    }
    for (index, covered) in checksum.parts.iter().enumerate() {
        let name = format!("part{index}");
        let length = format!("{name}.count * {name}.stride");
        match covered {
            Coverage::Bytes(bytes) => body.push(format!(
                "ds_feed(run, &digest, self, {}, {}, except);",
                bytes.start, bytes.end
            )),
            Coverage::Counted(count) => {
                let count = load(&part("self", count), count, &Ty::Unsigned(0, u64::MAX));
                body.push(format!("ds_feed_counted(run, &digest, length, {count}, except);"));
                body.push(UNLESS_OUT_OF_REACH.into());
            }
            Coverage::Link(index) => {
                let link = &out.model.record(id).logic.links[*index];
                let target = reacher(out, id, link);
                // A chain that has an end stops at the area's too, with no fault.
                let stated = match link.count.is_none() && link.until.is_some() {
                    true => target.clone(),
                    false => evaluator(out, id, &link.element.label),
                };
                // Among other parts, `except` speaks of the record's own bytes.
                let except = if checksum.parts.len() == 1 { "except" } else { "NULL" };
                body.extend([
                    UNLESS_SITELESS.into(),
                    format!("(void){stated}(run, self);"),
                    UNLESS_ABSENT.into(),
                    format!("ds_ref {name} = {target}(run, self);"),
                    format!("ds_feed(run, &digest, {name}, 0, {length}, {except});"),
                    UNLESS_OUT_OF_REACH.into(),
                ]);
            }
            Coverage::Number(number, size) => body.extend(with_value(out, id, number, |number| {
                format!("ds_feed_number(&digest, {number}, {size});")
            })),
            Coverage::Path(path) => {
                let size = match &path.ty {
                    Ty::Stored(ty, _) => out.model.size_of(ty).to_string(),
                    _ => length,
                };
                body.extend(with_value(out, id, path, |path| format!("ds_ref {name} = {path};")));
                body.push(format!("ds_feed_path(run, &digest, {name}, {size}, except);"));
            }
        }
    }
    body.extend(["*sum = ds_finish(&digest);", "return true;"].map(String::from));
    let parameters = "ds_run *run, ds_ref self, size_t length, uint64_t *sum";
    format!("{}(run, self, length, &sum)", out.helper(id, "bool", parameters, &body))
}

/// A statement that uses a value, among those that give up where there is none.
fn with_value(
    out: &mut Header<'_, '_>,
    id: ItemId,
    value: &Expr,
    statement: impl FnOnce(String) -> String,
) -> impl Iterator<Item = String> {
    let site = (value.needs > Needs::Nothing).then(|| UNLESS_SITELESS.into());
    site.into_iter().chain([statement(Writer::new(out, id).value(value)), UNLESS_ABSENT.into()])
}

/// The members of a `ds_checksum`.
fn rule(out: &Header<'_, '_>, id: ItemId, checksum: &Checksum, place: &Place) -> String {
    let (Checksum { inverted, negated, .. }, Place { offset, size, .. }) = (checksum, place);
    let of_words = |method, word| format!("{method}, {}, {word}, 0, 0, 0, false, false", 8 * size);
    let method = match checksum.method {
        Method::Crc(crc) => format!(
            "DS_CRC, {}, 1, {:#x}u, {:#x}u, {:#x}u, {}, {}",
            crc.width, crc.init, crc.poly, crc.xorout, crc.refin, crc.refout
        ),
        Method::Sum(word) => of_words("DS_SUM", word),
        Method::Xor(word) => of_words("DS_XOR", word),
        Method::RotateSum(word) => of_words("DS_ROTATE_SUM", word),
    };
    let (record, order) = (out.model.items[id].size, order(place.order));
    format!("{record}, {offset}, {size}, {order}, {method}, {inverted}, {negated}")
}
