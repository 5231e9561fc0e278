"""Check the interpreter, packages, decoding and block path, and say how to mend each."""

import argparse

from ura_cli import checks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "The first run compiles the receivers, which takes about a minute. The exit status is 1 if "
        "a check fails. A note does not change it."
    )


def run(args: argparse.Namespace) -> int:
    failures = 0
    for topic, finding in checks.examine():
        print(f"{finding.level:<5} {topic:<12} {finding.found}", flush=True)
        if finding.remedy:
            print(f"{'':<18} {finding.remedy}", flush=True)
        failures += finding.level == checks.FAIL
    print(f"\nChecks failed: {failures}." if failures else "\ngr-ura is ready. Try: ura demo")
    return 1 if failures else 0
