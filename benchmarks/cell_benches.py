"""Runs every cell's bench in ngspice and prints the table in docs/cells.md."""

import argparse

from tpcert.cells.part_files import load_parts
from tpcert.verification.bench import measure
from tpcert.verification.cell_specs import BENCHES, bench_for


def with_prefix(value: float, unit: str) -> str:
    for scale, prefix in ((1e6, "M"), (1e3, "k"), (1, ""), (1e-3, "m"), (1e-6, "µ")):
        if value >= scale:
            return f"{value / scale:.3g} {prefix}{unit}"
    return f"{value / 1e-9:.3g} n{unit}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", default="precision", help="a built-in set or a TOML file")
    parts = load_parts(parser.parse_args().parts)
    print("| Cell | Output | Error (allowed) | Settling | Bandwidth (required) | Peaking |")
    print("|---|---|---|---|---|---|")
    failures = []
    for name in BENCHES:
        bench = bench_for(name, parts)
        result = measure(bench)
        error = f"{with_prefix(result.error, 'V')} ({with_prefix(result.tolerance, 'V')})"
        settling = with_prefix(result.settling, "s") if result.settling else ""
        band = peaking = ""
        if bench.small_signal and result.bandwidth:
            required = with_prefix(bench.small_signal.bandwidth, "Hz")
            band = f"{with_prefix(result.bandwidth, 'Hz')} ({required})"
            peaking = f"{result.peaking:.1f} dB"
        print(f"| `{name}` | {bench.transfer} | {error} | {settling} | {band} | {peaking} |")
        failures += [f"{name}: {failure}" for failure in result.failures]
    for failure in failures:
        print(failure)
    return 1 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
