//! The findings that a plan adds.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::vec::Vec;

use super::effect::{Effect, Verdict};
use super::intent::Scope;
use crate::disk::Error;
use crate::disk::tables::Tables;
use crate::disk::volume::contents;
use crate::inspect::findings::{self, Fault, Subject};
use crate::inspect::{Code, Severity, sector_size};
use crate::ondisk::types::GptEntry;

/// How many warnings or errors of one code are spelled out. Of a note, one is.
const SHOWN: usize = 8;

pub fn judge(effect: &Effect<'_>, verdict: &mut Verdict) -> Result<(), Error> {
    if is_rename(effect) {
        return Ok(());
    }
    // At the wrong sector size no volume was judged, so any of them may have something new. So may
    // the slot of an unreadable GPT, which is not among the changes.
    let is_all_new = sector_size::other(effect.before)?.is_some()
        || effect.after.tables.usable_table() != effect.after.tables.table();
    let after = match is_all_new {
        true => findings::audit(effect.after, &contents::survey(effect.after)?)?,
        false => findings::audit(effect.after, &effect.surveys[1])?,
    };
    if after.is_empty() {
        return Ok(());
    }
    let before = findings::audit(effect.before, &effect.surveys[0])?;
    let mut known = BTreeMap::<_, usize>::new();
    for fault in &before {
        *known.entry((fault.code.as_str(), fault.subject)).or_default() += 1;
    }
    let mut added = BTreeMap::<_, Vec<_>>::new();
    let was_readable = (effect.before.tables.usable_table().is_some()
        || effect.held(0).fat().is_some())
        && before.iter().all(|fault| fault.code != Code::SectorSizeMismatch);
    for fault in &after {
        match known.get_mut(&(fault.code.as_str(), fault.subject)) {
            Some(count @ 1..) => *count -= 1,
            _ => {
                let is_hazard = is_damage(effect, fault, was_readable);
                added.entry((fault.code.as_str(), is_hazard)).or_default().push(fault);
            }
        }
    }
    for ((code, is_hazard), findings) in added {
        let severity = findings[0].code.severity();
        let shown = if severity > Severity::Note { SHOWN } else { 1 };
        let lines = if is_hazard { &mut verdict.hazards } else { &mut verdict.notes };
        lines.extend(findings.iter().take(shown).map(|fault| match is_hazard {
            true => format!("this would cause {code}: {}", fault.what),
            false => format!("afterwards, {severity}[{code}]: {}", fault.finding().message),
        }));
        if findings.len() > shown {
            lines.push(format!("afterwards, {} more with the code {code}", findings.len() - shown));
        }
    }
    Ok(())
}

/// Whether the plan does the damage, and does not only bring it to light or put it back.
fn is_damage(effect: &Effect<'_>, fault: &Fault, was_readable: bool) -> bool {
    let scope = &effect.intent.scope;
    let loses_a_table =
        matches!(fault.code, Code::NothingRecognised | Code::GptStale | Code::GptBackupDamaged);
    let is_serious =
        fault.code.severity() == Severity::Error || (loses_a_table && *scope == Scope::Fields);
    let is_caused = match fault.subject {
        _ if matches!(scope, Scope::Undo { .. }) => false,
        // A volume that is cut or unlisted is judged as that.
        Subject::Volume(start) => {
            let mut areas = effect.surveys[0].areas.iter();
            effect.held(start).volume().is_some()
                && areas.any(|(area, _)| {
                    area.bytes.start == start && effect.beyond_table.overlaps(&area.bytes)
                })
        }
        Subject::Disk | Subject::Partition(_) => {
            was_readable || !matches!(scope, Scope::Fields | Scope::Damage)
        }
    };
    is_serious && is_caused
}

/// Whether only names change in a sound GPT. No finding depends on those.
fn is_rename(effect: &Effect<'_>) -> bool {
    let headers = |tables: &Tables| {
        let gpt = tables.gpt.as_ref().filter(|gpt| gpt.differences().is_empty())?;
        Some([gpt.primary.sound()?, gpt.backup.sound()?].map(|(&(mut header), _)| {
            (header.header_crc32, header.entries_crc32) = (0, 0);
            header
        }))
    };
    let (before, after) = (effect.before.tables, effect.after.tables);
    let is_alike = |old: &GptEntry, &(mut new): &GptEntry| {
        new.name = old.name;
        new == *old
    };
    let mut entries = effect.changes.iter().map(|it| it.old?.gpt_entry().zip(it.new?.gpt_entry()));
    effect.beyond_table.is_empty()
        && effect.intent.scope != Scope::Fields
        && before.mbr == after.mbr
        && headers(before).is_some_and(|old| Some(old) == headers(after))
        && entries.all(|pair| pair.is_some_and(|(old, new)| is_alike(old, new)))
}
