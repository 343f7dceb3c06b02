//! The memory that a job may take. Large solves are refused by it, since an allocation that fails aborts.

use sysinfo::System;

/// What the machine has free, within any limit on the job's container or on its address space.
pub fn free_bytes() -> usize {
    let mut system = System::new();
    system.refresh_memory();

    // A system that cannot be asked reports none, and is then given the benefit of the doubt.
    let on_machine = Some(system.available_memory()).filter(|&bytes| bytes > 0);
    let in_container = system.cgroup_limits().map(|own| own.total_memory.saturating_sub(own.rss));
    let least = [on_machine, in_container, free_addresses(&mut system)].into_iter().flatten().min();
    least.and_then(|bytes| usize::try_from(bytes).ok()).unwrap_or(usize::MAX)
}

/// What is left under `ulimit -v`, which the queues of computing clusters often set.
#[cfg(target_os = "linux")]
fn free_addresses(system: &mut System) -> Option<u64> {
    let limit = rlimit::Resource::AS.get_soft().ok().filter(|&own| own != rlimit::INFINITY)?;
    let process = sysinfo::get_current_pid().ok()?;
    system.refresh_processes(sysinfo::ProcessesToUpdate::Some(&[process]), false);
    Some(limit.saturating_sub(system.process(process)?.virtual_memory()))
}

#[cfg(not(target_os = "linux"))]
fn free_addresses(_: &mut System) -> Option<u64> {
    None
}
