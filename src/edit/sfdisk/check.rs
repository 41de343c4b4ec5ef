//! Whether a disk has the table that a script describes.

use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use super::{Script, apply};
use crate::disk::Partition;
use crate::disk::tables::Tables;
use crate::disk::view::View;
use crate::edit::plan::EditError;
use crate::edit::plan::changes::{self, Described};

pub fn differences(view: View<'_>, script: &Script) -> Result<Vec<String>, EditError> {
    // An id counts only if the script decides it, and then it is the same under any seed.
    let [wanted, again] = [1, 2].map(|seed| {
        let plan = apply::plan(view, &script.clone().seed(script.seed.unwrap_or(seed)))?;
        Ok::<_, EditError>(plan.preview(view)?)
    });
    let (found, wanted, again) = (view.tables, wanted?, again?);
    if found.usable_table() != wanted.table() {
        let kind =
            |tables: &Tables| tables.usable_table().map_or("none".into(), |it| format!("{it}"));
        return Ok(
            [format!("the table is {}, and should be {}", kind(found), kind(&wanted))].into()
        );
    }
    let mut lines = Vec::new();
    if let Some((is, should)) = found.id().zip(wanted.id())
        && is != should
        && wanted.id() == again.id()
    {
        lines.push(format!("the table's id is {is}, and should be {should}"));
    }
    let extended = |tables: &Tables| Vec::from_iter(tables.chains.iter().map(|it| it.container));
    if extended(found) != extended(&wanted) {
        lines.push("the extended partition differs".into());
    }
    let is_extra = |it: &&Partition| wanted.partition(it.number()).is_err();
    let extra = found.partitions.iter().filter(is_extra);
    lines.extend(extra.map(|it| format!("partition {} is not in the script", it.number())));
    for (should, again) in wanted.partitions.iter().zip(&again.partitions) {
        let (number, facts) = (should.number(), Described(should));
        lines.extend(match found.partition(number) {
            Err(_) => Some(format!("partition {number} is missing: {facts}")),
            Ok(is) if changes::facts(is) != changes::facts(should) => {
                Some(format!("partition {number} is {}, and should be {facts}", Described(is)))
            }
            Ok(is) if is.id() != should.id() && should.id() == again.id() => Some(format!(
                "partition {number} has the id {}, and should have {}",
                is.id(),
                should.id()
            )),
            Ok(_) => None,
        });
    }
    Ok(lines)
}
