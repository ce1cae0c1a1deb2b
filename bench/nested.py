#!/usr/bin/env python3
"""Random three-level programs, half of them with spawn recursion.

usage: nested.py SEED     prints one model; an odd seed gives a recursive one
"""

import random
import sys


class Program:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)
        self.recursive = seed % 2 == 1
        self.globals = [f"g{k}" for k in range(3 if self.recursive else 4)]
        self.has_parent = False

    def variable(self) -> str:
        roll = self.random.random()
        if roll < 0.5:
            return self.random.choice(self.globals)
        prefix = "parent." if self.has_parent and roll < 0.75 else ""
        return prefix + self.random.choice("xy")

    def test(self, operator: str) -> str:
        return f"{self.variable()} {operator} {self.random.randrange(3)}"

    def block(self, depth: int) -> str:
        statements = (self.statement(depth) for _ in range(self.random.randint(1, 2)))
        return "{\n" + "\n".join(statements) + "\n}"

    def statement(self, depth: int) -> str:
        roll = self.random.random() * (1 if depth < 2 else 0.73)
        if roll < 0.32:
            return f"{self.variable()} = {self.random.randrange(3)};"
        if roll < 0.38:
            return f"{self.variable()} = {self.variable()};"
        if roll < 0.55:
            return f"await {self.test(self.random.choice(['==', '!=', '!=']))};"
        if roll < 0.73:
            return f"if (*) assert {self.test('!=')} || {self.test('!=')};"
        if roll < 0.92:
            return f"if ({self.test('==')}) {self.block(depth + 1)} else {self.block(depth + 1)}"
        return f"while (*) {self.block(depth + 1)}"

    def procedure(self, name: str, child: str | None) -> str:
        self.has_parent = name != "root"
        body = [self.statement(0) for _ in range(6 if self.recursive else 12)]
        if child:
            early = self.random.random() < 0.5
            body.insert(0 if early else self.random.randrange(len(body)), f"spawn({child});")
        return f"{name}() {{\n" + "\n".join(body) + "\n}\n"

    def text(self) -> str:
        declarations = [f"global {name}: 0..2;\n" for name in self.globals]
        declarations += [f"local {name}: 0..2;\n" for name in "xy"]
        last = self.random.choice("pq") if self.recursive else None
        spawns = [("root", "p"), ("p", "q"), ("q", last)]
        return "".join(declarations + [self.procedure(name, child) for name, child in spawns])


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].isdigit():
        sys.exit(__doc__)
    print(Program(int(sys.argv[1])).text(), end="")
