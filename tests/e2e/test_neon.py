import platform
import subprocess

from support.room import ROOT


def test_the_neon_kernels_agree_with_the_scalar_ones(tmp_path):
    native = platform.machine() == "aarch64"
    sources = [*ROOT.glob("src/dsp/kernels*.cpp"), "tests/unit/dsp/kernels_test.cpp"]
    flags = ["-std=c++20", "-O1", "-static", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
    flags += ["-Wno-sign-conversion", "-Isrc", "-idirafter", "/usr/include"]
    program = tmp_path / "kernels"
    subprocess.run(
        ["aarch64-linux-gnu-g++", *flags, *sources, "tests/unit/main.cpp", "-o", program],
        cwd=ROOT,
        check=True,
    )
    emulator = [] if native else ["qemu-aarch64", "-cpu", "cortex-a53"]
    done = subprocess.run([*emulator, program], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
    assert " 7 passed" in done.stdout
