"""Adds up JUnit reports into one line. A skipped test, or a missing report, is a failure."""

import sys
from pathlib import Path
from xml.etree import ElementTree


def main(reports: list[Path]) -> int:
    good: dict[tuple[object, ...], bool] = {}
    for report in reports:
        try:
            cases = list(ElementTree.parse(report).iter("testcase"))
        except (OSError, ElementTree.ParseError):
            cases = []
        if not cases:
            print(f"{report} has no results")
            good[str(report), None] = False
        for case in cases:
            key = report, case.get("classname"), case.get("name")
            bad = any(child.tag in ("failure", "error", "skipped") for child in case)
            good[key] = good.get(key, True) and not bad
    passed = sum(good.values())
    print(f"{passed} passed, {len(good) - passed} failed")
    return int(passed != len(good))


if __name__ == "__main__":
    sys.exit(main([Path(name) for name in sys.argv[1:]]))
