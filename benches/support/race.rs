//! Times contenders in turns, and keeps the best time of each. Other load on the machine only ever
//! adds time, so the ratios stay the same from run to run.

use std::time::{Duration, Instant};

/// A name, and one go at the work, which checks its own answer.
pub type Contender<'a> = (&'a str, &'a mut dyn FnMut());

/// `cargo test` runs each contender once, on a small input, and `cargo bench` times it.
pub fn is_timed() -> bool {
    std::env::args().any(|argument| argument == "--bench")
}

/// Whether the command line names this work, or names none.
pub fn is_wanted(work: &str) -> bool {
    let mut filters =
        std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).peekable();
    filters.peek().is_none() || filters.any(|filter| work.contains(&filter))
}

/// Prints each one's time, and how many times as long as the first it takes.
pub fn race(work: &str, contenders: &mut [Contender<'_>]) {
    const TURN: Duration = Duration::from_millis(1);
    const RACE: Duration = Duration::from_secs(3);
    const LEAST_TURNS: u32 = 2;
    if !is_wanted(work) {
        return;
    }
    let time = |run: &mut dyn FnMut(), times: u32| {
        let start = Instant::now();
        (0..times).for_each(|_| run());
        start.elapsed()
    };
    let first: Vec<_> = contenders.iter_mut().map(|(_, run)| time(run, 1)).collect();
    if !is_timed() {
        return println!("{work}: ok");
    }
    let mut best: Vec<_> = first.iter().map(Duration::as_secs_f64).collect();
    let (start, mut turns) = (Instant::now(), 0);
    while turns < LEAST_TURNS || start.elapsed() < RACE {
        for ((_, run), best) in contenders.iter_mut().zip(&mut best) {
            let times = (TURN.as_secs_f64() / *best).ceil() as u32;
            *best = best.min(time(run, times).as_secs_f64() / f64::from(times));
        }
        turns += 1;
    }
    println!("{work}");
    for ((name, _), time) in contenders.iter().zip(&best) {
        println!("  {name:<28}{:>12.2?}{:>9.2}", Duration::from_secs_f64(*time), time / best[0]);
    }
}
