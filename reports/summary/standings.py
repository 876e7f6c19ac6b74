"""The few sentences that sum up a family: who leads, and where the user's methods stand."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, geometric_mean, median

from formulations.core import text

from ..cost import Cost
from ..ranking import LEAST_LEAD, averaged, leaders, ranked, standing, tied
from ..results import DECLINED, InstanceResults, Results, Row
from ..statistics import Means
from .set_findings import conduct

_MOST_NAMES = 4
_BUILT_IN = ["tuned", "classic"]


def standings(instances: Sequence[InstanceResults], results: Results, *, details: bool = True) -> str:
    """The best of the user's methods comes first, and the others follow briefly.

    `details` are for the user and not for a paper: why a method failed, and the word "your".
    """
    if len(instances) == 1:
        sentences = _on_one(instances[0], results.tol, details)
    else:
        sentences = _on_several(instances, results, details)
    return " ".join(filter(None, sentences))


def winner(instance: InstanceResults, tol: float) -> str:
    return _winner(instance, tol)[0]


def _on_one(instance: InstanceResults, tol: float, details: bool) -> list[str]:
    own = [row for row in ranked(instance, tol) if row.role == "user"]
    failures = _failures([row for row in own if not row.correct], details)
    solved = [row for row in own if row.status == "solved"]
    if solved and solved[0] not in leaders(instance, tol):
        lead, named = _behind(solved[0], instance, tol), [solved[0]]
    else:
        lead, named = _winner(instance, tol)
    rest = [row for row in solved if row not in named]
    times = [f"{row.method} took {_spent(row)}" for row in rest[:_MOST_NAMES]]
    times += [f"{len(rest) - _MOST_NAMES:,} more solved it"] * (len(rest) > _MOST_NAMES)
    others = f"{'Of your other methods, ' * details}{text.listed(times)}." if times else ""
    return [lead, others, failures] if solved else [failures, lead]


def _winner(instance: InstanceResults, tol: float) -> tuple[str, list[Row]]:
    """Also the rows that the sentences name."""
    correct = [row for row in ranked(instance, tol) if row.correct]
    if (kind := instance.reference.kind) in ("infeasible", "unbounded"):
        said = f"as {_names(correct)} rightly said" if correct else "but no method said so"
        return f"The instance is {kind}, {said}.", correct
    if kind == "borderline" and (claims := [row for row in correct if row.right_claim]):
        points = [row for row in correct if not row.right_claim]
        also = f", and {_names(points)} solved it to the tolerance" if points else ""
        return f"The instance is borderline: {_names(claims)} rightly called it infeasible{also}.", correct
    if not correct:
        unknown = any(row.status == "unverified" for row in instance.rows)
        return "No answer could be verified." if unknown else "No method solved it.", []
    first, ahead = correct[0], leaders(instance, tol)
    if len(correct) == 1:
        alone = "; no other method did" * (len(instance.rows) > 1)
        return f"{first.method} solved it in {_spent(first)}{alone}.", correct
    level = [row for row in correct if standing(row, instance, tol) == standing(first, instance, tol)]
    worse = [row for row in correct if row not in level]
    if len(level) == 1:
        sentences = [
            f"{first.method} reached the best objective, in {_spent(first)}.",
            f"The next best, from {worse[0].method}, was {_worse(worse[0], first)}.",
        ]
        named = [first]
    else:
        race, named = _race(ahead, [row for row in level if row not in ahead])
        among = f"{len(level)} methods reached the best objective. Of those, " if worse else ""
        same = "Every solved answer has the same objective. " * (instance.nonconvex and not worse)
        sentences = [same + among + race]
    quickest = min(worse, key=lambda row: row.cost or 0, default=first)
    if (quickest.cost or 0) < (first.cost or 0) and not tied(quickest, first):
        already_said = len(level) == 1 and quickest is worse[0]
        but = "" if already_said else f", but its objective was {_worse(quickest, first)}"
        sentences += [f"{quickest.method} took only {_spent(quickest)}{but}."]
        named += [quickest]
    return " ".join(sentences), named


def _race(ahead: Sequence[Row], behind: Sequence[Row]) -> tuple[str, list[Row]]:
    """The leaders, then the next row, and the best outside solver if none is among them."""
    first, cost = ahead[0], ahead[0].ranked_by
    if len(ahead) == 1:
        sentence = f"{first.method} was {cost.best}, in {_spent(first)}."
    else:
        least, most = _spent(first), _spent(ahead[-1])
        span = least if least == most else f"{'between ' * (len(ahead) > 2)}{least} and {most}"
        sentence = f"{_names(ahead)} tied for {cost.best}, taking {span}."
    if not behind:
        return sentence, list(ahead)
    outside = next((row for row in [*ahead, *behind] if row.role == "external"), None)
    rivals = [behind[0], *([outside] if outside in behind[1:] and outside else [])]
    clauses = [f"{behind[0].method} {cost.compared(_share(behind[0], first))}"]
    for row in rivals[1:]:
        clauses += [f"the best outside solver, {row.method}, {text.ratio(_share(row, first))}"]
    return f"{sentence} {_clauses(clauses)}.", [*ahead, *rivals]


def _behind(row: Row, instance: InstanceResults, tol: float) -> str:
    solved = [each for each in ranked(instance, tol) if each.correct]
    first, level = solved[0], standing(row, instance, tol)
    place, equals = _place(row, instance, tol)
    came = f", and came {'joint ' * (len(equals) > 1)}{text.ordinal(place)} of the {len(solved)} that did" * (
        len(solved) > 2
    )
    sentence = f"{row.method} solved it in {_spent(row)}{came}."
    if level > standing(first, instance, tol):
        best = f"{first.method}, which took {_spent(first)}"
        return f"{sentence} Its objective was {_worse(row, first)} than that of {best}."
    clauses = [_beside(row, first, is_tie=False)]
    outside = next((each for each in solved if each.role == "external"), first)
    if outside is not first and standing(outside, instance, tol) == level:
        clauses += [f"{_beside(row, outside, is_tie=tied(row, outside))}, the best outside solver"]
    return f"{sentence} It {_predicates(clauses)}."


def _place(row: Row, instance: InstanceResults, tol: float) -> tuple[int, list[Row]]:
    """Also the rows that share it. Each place goes to the leaders of those that are left."""
    left, place = instance, 1
    while row not in (equals := leaders(left, tol)):
        left, place = (
            replace(left, rows=[each for each in left.rows if each not in equals]),
            place + len(equals),
        )
    return place, equals


def _failures(rows: Sequence[Row], details: bool) -> str:
    """Methods that failed alike are named together. A single one gets its cause."""
    alike: dict[str, list[Row]] = {}
    for row in rows:
        alike.setdefault(conduct(row), []).append(row)
    sentence = _clauses([f"{_names(own)} {what}" for what, own in alike.items()])
    if len(rows) != 1:
        return sentence and f"{sentence}."
    (row,) = rows
    if row.error and row.status not in ("timeout", "unverified"):
        return f"{sentence}: its error is {text.measure(row.error)}."
    if details and row.message and row.status in ("error", "unverified", *DECLINED):
        return f"{sentence}: {text.sentence(text.shortened(row.message, 240))}"
    return f"{sentence}."


def _on_several(instances: Sequence[InstanceResults], results: Results, details: bool) -> list[str]:
    rows: dict[str, list[Row]] = {}
    for row in (row for instance in instances for row in instance.rows if row.role == "user"):
        rows.setdefault(row.method, []).append(row)
    times = {name: [row.cost or 0 for row in own if row.correct] for name, own in rows.items()}
    if not (names := sorted(times, key=lambda name: (-len(times[name]), sum(times[name])))):
        return _tally(instances, results.tol, with_margin=True)
    counts = [f"{name} solved {_share_of(len(times[name]), len(rows[name]))}" for name in names[1:]]
    others = f"{'Of your other methods, ' * details}{text.listed(counts, _MOST_NAMES)}." if counts else ""
    alone = all(len(instance.rows) == 1 for instance in instances)
    tally = [] if alone else _tally(instances, results.tol, with_margin=False)
    return [*_own_record(names[0], instances, results), others, *tally]


def _own_record(method: str, instances: Sequence[InstanceResults], results: Results) -> list[str]:
    cells = [(instance.name, row) for instance in instances for row in instance.rows if row.method == method]
    correct = [row for _, row in cells if row.correct]
    verb = "was right on" if any(row.right_claim for row in correct) else "solved"
    sentences = [f"{method} {verb} {_share_of(len(correct), len(cells), 'instance')}."]
    places: dict[str, list[str]] = {}
    for name, row in (cell for cell in cells if not cell[1].correct):
        places.setdefault(conduct(row), []).append(name)
    failures = [
        f"{what} on {names[0] if len(names) == 1 else _share_of(len(names), len(cells), of=False)}"
        for what, names in places.items()
    ]
    sentences += [f"It {text.listed(failures)}."] * bool(failures)
    pairs = {
        rival: _solved_by_both(method, rival, instances) for rival in _best_rivals(method, instances, results)
    }
    if speeds := [_mean_ratio(both) for both in pairs.values() if both]:
        counts = {len(both) for both in pairs.values() if both}
        lead = "In geometric mean" if counts == {len(cells)} else "In geometric mean where both succeeded"
        sentences += [f"{'Where both succeeded' if counts == {1} else lead}, it {_predicates(speeds)}."]
    if (
        instances[0].nonconvex
        and correct
        and (gap := fmean(row.rel_gap or 0 for row in correct)) > 100 * results.tol
    ):
        sentences += [f"On average, its objective was {_percent(gap)} worse than the best known."]
    return sentences


def _tally(instances: Sequence[InstanceResults], tol: float, *, with_margin: bool) -> list[str]:
    """Accounts for every instance: those that one method won, the ties, and those that none solved."""
    firsts, total = [[row.method for row in leaders(each, tol)] for each in instances], len(instances)
    if not any(firsts):
        return [f"No method solved {'either instance' if total == 2 else f'any of the {total:,} instances'}."]
    if len({row.method for instance in instances for row in instance.rows}) == 1:
        return [
            f"{instances[0].rows[0].method} solved {_share_of(total - firsts.count([]), total, 'instance')}."
        ]
    wins, ties = Counter(names[0] for names in firsts if len(names) == 1), [n for n in firsts if len(n) > 1]
    nonconvex, unsolved = any(instance.nonconvex for instance in instances), firsts.count([])
    cost = instances[0].rows[0].ranked_by
    sentences = [_wins(wins, total, nonconvex, cost)] if wins else []
    if alone := sum(len(each.rows) == len(names) == 1 for each, names in zip(instances, firsts, strict=True)):
        sentences += [f"Only one method ran on {_number(alone)} of those."]
    if ties:
        rest = f"{len(ties):,} more" if unsolved else f"the other {_number(len(ties))}"
        sentences += [
            f"On {rest if wins else _share_of(len(ties), total, 'instance')}, {_ties(ties, nonconvex, cost)}."
        ]
    if unsolved:
        sentences += [f"No method solved the remaining {_number(unsolved)}."]
    if wins and with_margin:
        leader = wins.most_common(1)[0][0]
        sentences += [_margin(leader, "it" if len(wins) == len(sentences) == 1 else leader, instances)]
    return sentences


def _wins(wins: Counter[str], total: int, nonconvex: bool, cost: Cost) -> str:
    (leader, most), *others = named = wins.most_common(_MOST_NAMES)
    verb = "came first" if nonconvex else f"was {cost.best}"
    clauses = [f"{leader} {verb} on {_share_of(most, total, 'instance')}"]
    clauses += [f"{name} on {count:,}" for name, count in others]
    if rest := wins.total() - sum(count for _, count in named):
        clauses += [f"other methods on {rest:,}"]
    return f"{f'By objective and then {cost.word}, ' * nonconvex}{_clauses(clauses)}."


def _ties(ties: Sequence[Sequence[str]], nonconvex: bool, cost: Cost) -> str:
    counts, place = (
        Counter(name for names in ties for name in names),
        "first place" if nonconvex else cost.best,
    )
    always = [name for name, count in counts.items() if count == len(ties)]
    if len(always) == len(counts):
        return f"{text.listed(always, _MOST_NAMES)} tied for {place}"
    if always:
        return f"{text.listed(always, _MOST_NAMES)} tied for {place} with others"
    usual = [name for name, count in counts.items() if count == max(counts.values())]
    return f"there was a tie for {place}, most often including {text.listed(usual, _MOST_NAMES)}"


def _margin(leader: str, subject: str, instances: Sequence[InstanceResults]) -> str:
    """The leader with other options counts as a rival only if there is no other."""
    solvers = {row.method: row.solver or row.method.split()[0] for each in instances for row in each.rows}
    rivals = {name for name in solvers if solvers[name] != solvers[leader]} or solvers.keys() - {leader}
    margins, missed, cost = [], 0, instances[0].rows[0].ranked_by
    for instance in instances:
        times = {row.method: row.cost for row in instance.rows if row.correct and row.cost}
        missed += leader not in times and bool(times) and any(row.method == leader for row in instance.rows)
        if leader in times and rivals & times.keys():
            margins.append(min(times[name] for name in rivals & times.keys()) / times[leader])
    if not margins:
        return ""
    ratio = math.exp(median(map(math.log, margins)))
    level = max(ratio, 1 / ratio) < LEAST_LEAD
    speed = "was level with" if level else f"{cost.compared(1 / ratio)} as"
    but = f" It missed {_number(missed)} that another method solved." * bool(missed)
    if len(margins) == len(instances):
        where = "In the median"
    elif len(margins) == 1:
        where = f"On the only instance where there is a {cost.noun} to compare"
    else:
        where = f"In the median of the {len(margins):,} where there are {cost.plural} to compare"
    return f"{where}, {subject} {speed} the {cost.best} other method.{but}"


def _best_rivals(method: str, instances: Sequence[InstanceResults], results: Results) -> list[str]:
    """The best other method and the best outside solver, or else our best, by their means."""
    times = [{row.method: row.cost for row in instance.rows if row.correct} for instance in instances]
    roles = {r.method: r.role for i in instances for r in i.rows if r.correct and r.method != method}
    mean = Means.of(instances, results)
    order = sorted(roles, key=lambda name: mean([t.get(name) for t in times]))
    outside, built_in = ([name for name in order if roles[name] in own] for own in (["external"], _BUILT_IN))
    return list(dict.fromkeys([*order[:1], *(outside or built_in)[:1]]))


def _solved_by_both(method: str, rival: str, instances: Sequence[InstanceResults]) -> list[tuple[Row, Row]]:
    tables = [{row.method: row for row in instance.rows if row.correct} for instance in instances]
    return [(rows[method], rows[rival]) for rows in tables if method in rows and rival in rows]


def _mean_ratio(pairs: Sequence[tuple[Row, Row]]) -> str:
    own, other = (averaged(rows, geometric_mean) for rows in zip(*pairs, strict=True))
    said = _beside(own, other, is_tie=(is_tie := tied(own, other)))
    unshifted, costs = Means(charge=math.nan, shift=0), [(mine.cost, theirs.cost) for mine, theirs in pairs]
    if (interval := unshifted.interval(*zip(*costs, strict=True))) is None:
        return said
    cost, share = own.ranked_by, 1 if is_tie else _share(own, other)
    ends = [
        cost.ratio(end, of=share) for end in (reversed(interval) if cost.is_time and share < 1 else interval)
    ]
    return f"{said} (95% interval: {' to '.join(ends)}{f' the {cost.noun}' * is_tie})"


def _beside(row: Row, other: Row, *, is_tie: bool) -> str:
    """Such as "took 2.0× as long as scs"."""
    if is_tie:
        return f"tied with {other.method}"
    return f"{row.ranked_by.compared(_share(row, other))} as {other.method}"


def _share(row: Row, other: Row) -> float:
    """Its cost as a multiple of the other's."""
    return (row.cost or 1e-9) / (other.cost or 1e-9)


def _share_of(count: int, total: int, noun: str = "", *, of: bool = True) -> str:
    """Such as "3 of the 5 instances", "both instances" or "none"."""
    plural = f" {noun}s" * bool(noun)
    if total == 1:
        return f"{'its one' if count else 'no'} {noun or 'instance'}"
    if count == total:
        return f"both{plural}" if total == 2 else f"all {total:,}{plural}"
    if not of:
        return f"{count:,}"
    if not (count or noun):
        return "none"
    if (count, total) == (0, 2):
        return f"neither {noun}"
    return f"{f'{count:,}' if count else 'none'} of {'the ' * bool(noun)}{total:,}{plural}"


def _predicates(predicates: Sequence[str]) -> str:
    """One or two, without saying the same verb twice."""
    first, *others = predicates
    verb = first.partition(" ")[0]
    return " and ".join([first, *(each.removeprefix(f"{verb} ") for each in others)])


def _clauses(clauses: Sequence[str]) -> str:
    return ", and ".join(filter(None, [", ".join(clauses[:-1]), *clauses[-1:]]))


def _number(count: int) -> str:
    return "one" if count == 1 else f"{count:,}"


def _names(rows: Sequence[Row]) -> str:
    return text.listed((row.method for row in rows), _MOST_NAMES + 1)


def _spent(row: Row) -> str:
    return row.ranked_by.amount(row.spent(row.ranked_by) or 0)


def _worse(row: Row, best: Row) -> str:
    return f"{_percent((row.rel_gap or 0) - (best.rel_gap or 0))} worse"


def _percent(value: float) -> str:
    return f"{value:.1%}" if value >= 1e-3 else f"{100 * value:.1g}%"
