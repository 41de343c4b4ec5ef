//! Mends what has exactly one right answer, and says what it leaves.

mod fat;
mod gpt;

use alloc::format;
use alloc::vec::Vec;

use crate::disk::view::View;
use crate::edit::plan::{EditError, Plan, Planner, Scope};
use crate::inspect::{Code, Finding, findings};

/// What [`Disk::plan_repair`](crate::Disk::plan_repair) can do, and what it cannot.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[must_use = "a plan changes nothing until it is committed"]
pub struct Repair {
    /// The writes. Its notes say what is mended, and why anything that could be is not.
    pub plan: Plan,
    /// The warnings and errors that the disk will still have.
    pub left: Vec<Finding>,
}

pub fn plan(view: View<'_>) -> Result<Repair, EditError> {
    let findings = findings::all(view)?;
    let has = |code| findings.iter().any(|finding: &Finding| finding.code == code);
    let attempt = |mends_table: bool, mends_volumes: bool| -> Result<Repair, EditError> {
        let mut planner = Planner::new(view, Scope::Damage)?;
        if mends_table {
            gpt::mend(&mut planner, has)?;
        }
        if mends_volumes {
            fat::mend(&mut planner)?;
        }
        let mut left =
            if planner.is_empty() { findings.clone() } else { planner.findings_after()? };
        left.retain(Finding::needs_attention);
        Ok(Repair { plan: planner.finish()?, left })
    };
    // At the wrong sector size, nothing is where it seems to be.
    let may_mend = !has(Code::SectorSizeMismatch);
    let mut repair = attempt(may_mend, may_mend)?;
    let Some(hazard) = repair.plan.hazards().first().cloned() else {
        return Ok(repair);
    };
    // A repair takes no risk, so it does what part of the work has none.
    for (mends_table, mends_volumes) in [(true, false), (false, true), (false, false)] {
        repair = attempt(mends_table, mends_volumes)?;
        if repair.plan.hazards().is_empty() {
            break;
        }
    }
    repair.plan.notes.push(format!("leave the rest alone, since repairing it is risky: {hazard}"));
    Ok(repair)
}
