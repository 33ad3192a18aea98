import platform
import subprocess

import pytest

from support.room import ROOT


@pytest.mark.parametrize(
    ("compiler", "emulator"),
    [
        ("aarch64-linux-gnu-g++", "qemu-aarch64 -cpu cortex-a53"),
        ("arm-linux-gnueabihf-g++", "qemu-arm -cpu cortex-a7"),
        # As Raspberry Pi OS builds, on a later Pi.
        ("arm-linux-gnueabihf-g++ -marm -march=armv6+fp", "qemu-arm -cpu cortex-a7"),
    ],
)
def test_the_neon_kernels_agree_with_the_scalar_ones(tmp_path, compiler, emulator):
    sources = [*ROOT.glob("src/dsp/kernels*.cpp"), "tests/unit/dsp/kernels_test.cpp"]
    flags = ["-std=c++20", "-O1", "-static", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
    flags += ["-Wno-sign-conversion", "-Wno-psabi", "-Isrc", "-idirafter", "/usr/include"]
    program = tmp_path / "kernels"
    subprocess.run(
        [*compiler.split(), *flags, *sources, "tests/unit/main.cpp", "-o", program],
        cwd=ROOT,
        check=True,
    )
    prefix = [] if compiler.startswith(platform.machine()) else emulator.split()
    done = subprocess.run([*prefix, program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert " 9 passed" in done.stdout
