//! Files and devices.

#[cfg(target_os = "linux")]
mod loop_devices;
