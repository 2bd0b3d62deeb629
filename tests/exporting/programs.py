"""Draw small GAMS programs. One seed gives the statements, and another gives their data."""

import itertools
import random

# By set: the names that can control it, of which the first is its own.
NAMES = {"i": ["i", "ii", "i3"], "t": ["t", "tt", "t3"], "plant": ["plant", "q", "other"]}
DATA = {"a": ["i"], "b": ["t"], "c": ["i", "t"], "d": ["plant", "i"], "sum_": [], "e": ["t", "t"]}
COMPUTED = {"f": ["i"], "g": ["i", "t"], "h": ["t"], "less": [], "u": ["plant"]}
SUBSETS = {"sub": ["i"], "link": ["i", "t"]}
DYNAMIC = {"now": ["t"], "pair": ["i", "t"]}
VARIABLES = {"x": ["i", "t"], "y": ["t"], "w": [], "within": ["plant", "i"]}
SHAPES = DATA | COMPUTED | SUBSETS | DYNAMIC | VARIABLES


class Program:
    def __init__(self, seed):
        self._rng = rng = random.Random(seed)
        self.labels = {
            "i": ["a", "B-1", "007"],
            "t": rng.choice([["1", "2", "3", "4"], ["jan", "feb", "mar", "apr"], ["9", "5", "12"]]),
            "plant": ["north", "it's"],
        }
        self._is_loose = {name: rng.random() < 0.3 for name in (*COMPUTED, *DYNAMIC)}
        self._known, self._sets = list(DATA), list(SUBSETS)
        self._statements = [self._statement() for _ in range(rng.randint(2, 7))]
        self._statements += [self._bound() for _ in range(rng.randint(0, 3))]
        self._equations = [self._equation(n) for n in range(rng.randint(1, 4))]
        self._objective = rng.choice(["z =e= {}", "{} =l= z", "2*z - 1 =e= {}", "{} - z =e= 0"])
        self._objective = self._objective.format(f"w + {self._linear({}, 2)}")

    def text(self, data_seed):
        rng, lines = random.Random(data_seed), []
        for name, labels in self.labels.items():
            listed = ", ".join(f'"{label}"' for label in labels)
            lines.append(f"Set {name} / {listed} /; Alias ({', '.join(NAMES[name])});")
        for name, shape in (DATA | SUBSETS).items():
            keys = list(itertools.product(*(self.labels[axis] for axis in shape)))
            chosen = rng.sample(keys, rng.randint(1, len(keys)))
            values = [""] if name in SUBSETS else [-2, -1, 0.5, 1, 2, 3]
            entries = (
                ".".join(f'"{label}"' for label in key) + f" {rng.choice(values)}"
                for key in keys
                if key in chosen
            )
            lines.append(f"{_declared(name, False)} / {', '.join(entries)} /;")
        lines += [f"{_declared(name, is_loose)};" for name, is_loose in self._is_loose.items()]
        lines += [
            "Positive Variable x(i,t); Integer Variable y(t); Variables w, z, within(plant,i);"
        ]
        lines += [*self._statements, f"Equation goal; goal.. {self._objective};", *self._equations]
        return "\n".join([*lines, "Model m / all /; solve m using mip minimizing z;"])

    def _controlled(self, shape, scope):
        """Put a name for each of these sets under control, and give the names and the new scope."""
        names, scope = [], dict(scope)
        for axis in shape:
            if free := [name for name in NAMES[axis] if name not in scope]:
                names.append(free[0])
                scope[free[0]] = axis
        return names, scope

    def _index(self, over, scope, may_shift=True):
        names = [name for name, its_set in scope.items() if its_set == over]
        if not names or self._rng.random() < 0.1:
            return f'"{self._rng.choice(self.labels[over])}"'
        name = self._rng.choice(names)
        if may_shift and self._rng.random() < 0.3:
            by = self._rng.choice(["1", "1", "2", "(card(plant) - 1)", "ceil(abs(sum_))"])
            return name + self._rng.choice(["-", "+", "--", "++"]) + by
        return name

    def _reference(self, name, scope, suffix=""):
        indices = ",".join(self._index(axis, scope) for axis in SHAPES[name])
        return f"{name}{suffix}({indices})" if indices else name + suffix

    def _over(self, scope, depth):
        """Give the domain of a sum, and the scope within it."""
        rng = self._rng
        if rng.random() < 0.3:
            name = rng.choice(
                [set_name for set_name in self._sets if not self._is_loose.get(set_name)]
            )
            names, inner = self._controlled(SHAPES[name], scope)
            if len(names) == len(SHAPES[name]):
                return f"{name}({','.join(names)})", inner
        names, inner = self._controlled(rng.sample(list(NAMES), rng.randint(1, 2)), scope)
        condition = f"$({self._condition(inner, depth - 1)})" if rng.random() < 0.4 else ""
        return (f"({','.join(names)}){condition}", inner) if names else (None, scope)

    def _condition(self, scope, depth):
        rng = self._rng
        kind = rng.randrange(6 if depth > 0 else 4)
        if kind == 0:
            return self._reference(rng.choice(self._sets), scope)
        if kind == 1 and scope:
            name = rng.choice(list(scope))
            same = f"sameAs({name}, {self._index(scope[name], scope, False)})"
            return rng.choice([f"{name}.first", f"{name}.last", f"ord({name}) > 1", same])
        if kind <= 2:
            return self._number(scope, depth - 1)
        if kind == 3:
            sign = rng.choice(["<", "<=", "=", "<>", ">", "ge"])
            return f"{self._number(scope, depth - 1)} {sign} {self._number(scope, depth - 1)}"
        left, right = self._condition(scope, depth - 1), self._condition(scope, depth - 1)
        word = rng.choice(["and", "or", "xor", "and not"])
        return f"({left}) {word} ({right})"

    def _number(self, scope, depth):
        rng = self._rng
        kind = rng.randrange(9 if depth > 0 else 4)
        if kind == 0:
            orders = [f"ord({name})" for name in scope]
            return rng.choice(["2", "0.5", "card(t)", "card(sub)", "card(a)", *orders, *orders])
        if kind <= 3:
            return self._reference(rng.choice(self._known), scope)
        if kind == 4 and (looped := self._over(scope, depth))[0]:
            return f"sum({looped[0]}, {self._number(looped[1], depth - 1)})"
        left, right = self._number(scope, depth - 1), self._number(scope, depth - 1)
        if kind <= 5:
            return f"({left})$({self._condition(scope, depth - 1)})"
        forms = ["({} + {})", "({} - {})", "({})*({})", "(-({}) - ({})/4)", "max({}, {})"]
        forms += ["mod({}, 2 + abs({}))", "round({} + {})", "(sign({}) + sqr({}))", "({} > {})"]
        return rng.choice(forms).format(left, right)

    def _left_side(self, name, suffix=""):
        names, scope = self._controlled(SHAPES[name], {})
        indices = [self._index(scope[dummy], {dummy: scope[dummy]}) for dummy in names]
        scope = {dummy: scope[dummy] for dummy, index in zip(names, indices) if index[0] != '"'}
        condition = f"$({self._condition(scope, 1)})" if self._rng.random() < 0.5 else ""
        return name + suffix + (f"({','.join(indices)})" if indices else "") + condition, scope

    def _assignment(self):
        name = self._rng.choice([*COMPUTED, *COMPUTED, *DYNAMIC, *DYNAMIC, "a", "c", "sub"])
        left, scope = self._left_side(name)
        if name in (*DYNAMIC, *SUBSETS):
            value = self._rng.choice(["yes", "no", f"yes$({self._condition(scope, 2)})"])
            self._sets.append(name)
            return f"{left} = {value};"
        text = f"{left} {self._rng.choice(['=', '=', '=', '$='])} {self._number(scope, 2)};"
        self._known += [name, name]
        return text

    def _statement(self):
        if self._rng.random() < 0.85:
            return self._assignment()
        condition = self._condition({}, 1)
        first, second, other = (self._assignment() for _ in range(3))
        return f"if ({condition}, {first} {second} else {other});"

    def _bound(self):
        name, suffix = self._rng.choice(list(VARIABLES)), self._rng.choice([".lo", ".up"])
        left, scope = self._left_side(name, suffix)
        value = f"ceil(abs({self._number(scope, 1)}))"
        return f"{left} = {'-' if suffix == '.lo' else ''}{value};"

    def _linear(self, scope, depth):
        rng = self._rng
        kind = rng.randrange(5 if depth > 0 else 1)
        if kind == 1 and (looped := self._over(scope, depth))[0]:
            return f"sum({looped[0]}, {self._linear(looped[1], depth - 1)})"
        if kind <= 1:
            return self._reference(rng.choice(list(VARIABLES)), scope)
        if kind == 2:
            return f"({self._number(scope, 1)})*({self._linear(scope, depth - 1)})"
        if kind == 3:
            return f"({self._linear(scope, depth - 1)})$({self._condition(scope, 1)})"
        return f"{self._linear(scope, depth - 1)} - ({self._linear(scope, depth - 1)})"

    def _equation(self, number):
        like = self._rng.choice(list(VARIABLES))
        left, scope = self._left_side(like)
        domain = f"({','.join(SHAPES[like])})" if SHAPES[like] else ""
        relation = self._rng.choice(["=l=", "=g=", "=e="])
        # The factor of w keeps the row from being empty.
        body = f"{self._linear(scope, 3)} {relation} {self._number(scope, 1)} + 0.37*w"
        return f"Equation row{number}{domain}; row{number}{left.removeprefix(like)}.. {body};"


def _declared(name, is_loose):
    """A symbol that `is_loose` is declared over the universe."""
    kind, shape = "Set" if name in (*SUBSETS, *DYNAMIC) else "Parameter", SHAPES[name]
    domain = ",".join("*" if is_loose else axis for axis in shape)
    return f"{kind} {name}({domain})" if shape else f"Scalar {name}"
