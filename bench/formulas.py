"""Formulas in conjunctive normal form, for a SAT solver and as models."""

import itertools
import random

# Variables count from 1, and a negative number is a negated one.
Formula = list[list[int]]


def random_3sat(variables: int, seed: int) -> Formula:
    """At the ratio of clauses to variables at which such formulas are hardest."""
    dice = random.Random(seed)
    return [
        [dice.choice([1, -1]) * it for it in dice.sample(range(1, variables + 1), 3)]
        for _ in range(round(4.26 * variables))
    ]


def pigeonhole(holes: int) -> Formula:
    """One more pigeon than there are holes."""
    pigeons = [[pigeon * holes + hole + 1 for hole in range(holes)] for pigeon in range(holes + 1)]
    pairs = itertools.combinations(pigeons, 2)
    return pigeons + [[-a, -b] for one, other in pairs for a, b in zip(one, other, strict=True)]


def count_variables(formula: Formula) -> int:
    return max(abs(literal) for clause in formula for literal in clause)


def renamed(formula: Formula, seed: int) -> Formula:
    """The same formula, with its variables in another order."""
    names = list(range(1, count_variables(formula) + 1))
    random.Random(seed).shuffle(names)
    return [[names[it - 1] if it > 0 else -names[-it - 1] for it in clause] for clause in formula]


def as_dimacs(formula: Formula) -> str:
    clauses = "".join(" ".join(map(str, clause)) + " 0\n" for clause in formula)
    return f"p cnf {count_variables(formula)} {len(formula)}\n{clauses}"


def as_model(formula: Formula) -> str:
    """The root spawns one of two children for each variable, and fails if they meet every clause."""
    root, children = "", ""
    for variable in range(1, count_variables(formula) + 1):
        root += f"  if (*) spawn(yes{variable}); else spawn(no{variable});\n"
        for name, literal in (("yes", variable), ("no", -variable)):
            met = [number for number, clause in enumerate(formula, 1) if literal in clause]
            writes = " ".join(f"parent.met = {number};" for number in met)
            children += f"{name}{variable}() {{ {writes} }}\n"
    root += "".join(f"  await met == {number};\n" for number in range(1, len(formula) + 1))
    return f"local met: 0..{len(formula)};\nroot() {{\n{root}  write(#);\n}}\n{children}"
