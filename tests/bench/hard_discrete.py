"""The default method on seeded hard problems. The argument is their number, by default 1050."""

import sys
from collections import Counter, defaultdict

import discrete_cases
import in_process

COLUMNS = "cases", "converged", "wrong", "brackets missed", "over twice the plain iterations"


def outcome(seed, case):
    def solve(**options):
        problem = case.problem, case.a, case.b
        return in_process.solve(*problem, epsilon=case.epsilon, threads=1, **options)

    whole = solve(bracket="true", max_iterations=5000)
    early = solve(bracket="true", max_iterations=1 + seed % 10)
    plain = solve(textbook="true", max_iterations=max((whole.iterations - 1) // 2, 1))
    return (
        True,
        whole.converged,
        whole.converged and not case.is_right(whole.value),
        not (case.is_within(whole.figures) and case.is_within(early.figures)),
        plain.converged and whole.iterations > 2 * plain.iterations,
    )


def main():
    counts = defaultdict(Counter)
    for seed in range(int(sys.argv[1]) if sys.argv[1:] else 1050):
        case = discrete_cases.case(seed)
        counts[case.kind].update(dict(zip(COLUMNS, map(int, outcome(seed, case)), strict=True)))
    total = counts["all"] = sum(counts.values(), Counter())
    print("| kind |", " | ".join(COLUMNS), "|")
    print("| --- " * (1 + len(COLUMNS)) + "|")
    for kind, row in counts.items():
        print(f"| {kind.replace('_', ' ')} |", " | ".join(str(row[key]) for key in COLUMNS), "|")
    passed = total["converged"] >= 0.98 * total["cases"]
    sys.exit(not passed or total["wrong"] + total["brackets missed"] > 0)


main()
