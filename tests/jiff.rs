//! The `jiff` feature. It is off by default, and apart from the suite it is quick to build.

use diskschema::fat::Timestamp;

#[test]
fn timestamps_take_their_zone_from_the_caller() {
    let civil = jiff::civil::DateTime::from(Timestamp::MIN.at(2, 0, 1, 500).unwrap());
    assert_eq!(jiff::tz::offset(2).to_timestamp(civil).unwrap().as_millisecond(), 315_532_801_500);
    assert_eq!(Timestamp::try_from(civil).unwrap().time(), (2, 0, 1, 500));
    assert!(Timestamp::try_from(jiff::civil::datetime(-1980, 1, 1, 0, 0, 0, 0)).is_err());
}
