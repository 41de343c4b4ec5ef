//! Finds where a chain starts to repeat itself, in linear time and constant memory.

/// How many different records a chain has, if it loops within about `limit` of them. `next` gives
/// the address that follows another.
///
/// This is Brent's algorithm: the length of the circle, and then of the way into it.
#[cold]
pub(crate) fn distinct<A: Copy + PartialEq, E>(
    first: A,
    limit: usize,
    mut next: impl FnMut(A) -> Result<Option<A>, E>,
) -> Result<Option<usize>, E> {
    let mut follow = |address: Option<A>| address.map_or(Ok(None), &mut next);
    let first = Some(first);
    let (mut marker, mut runner) = (first, follow(first)?);
    let (mut circle, mut stretch) = (1, 1);
    while runner != marker {
        if runner.is_none() || stretch > 2 * limit {
            return Ok(None);
        }
        if circle == stretch {
            (marker, circle, stretch) = (runner, 0, 2 * stretch);
        }
        (runner, circle) = (follow(runner)?, circle + 1);
    }
    let (mut behind, mut ahead) = (first, first);
    for distinct in 0..=limit {
        if distinct >= circle {
            if behind == ahead {
                return Ok(Some(distinct));
            }
            behind = follow(behind)?;
        }
        ahead = follow(ahead)?;
    }
    Ok(None)
}
