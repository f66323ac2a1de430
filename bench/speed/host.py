"""Describe the machine that the figures come from."""

import os
import platform
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Host:
    processor: str
    cpus: int  # those this process may use
    memory_bytes: int
    system: str
    load_average: float  # before the first run

    def __str__(self) -> str:
        return (
            f"{self.processor}, {self.cpus} CPU{'' if self.cpus == 1 else 's'}, "
            f"{self.memory_bytes / 2**30:.1f} GiB, {self.system}, "
            f"load {self.load_average:.2f} at the start"
        )


def processor_name() -> str:
    for line in Path("/proc/cpuinfo").read_text(encoding="utf-8").splitlines():
        key, _, value = line.partition(":")
        if key.strip() == "model name":
            return value.strip()
    return platform.machine()


def describe_host() -> Host:
    return Host(
        processor=processor_name(),
        cpus=len(os.sched_getaffinity(0)),
        memory_bytes=os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"),
        system=f"{platform.system()} {platform.release()}",
        load_average=os.getloadavg()[0],
    )
