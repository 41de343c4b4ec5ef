//! Findings, the page, and the search for lost partitions.

mod faults;
mod lost_superblocks;
mod page;
mod recovery;
mod search;
