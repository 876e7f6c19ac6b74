"""What the benchmarks share: ratios of times, and printing a figure beside its target."""


def show(what, figure, *, least=None, most=None, unit="×"):
    text = f"{figure:,.0f}" if figure >= 100 else f"{figure:z.3g}"
    if least is None and most is None:
        print(f"{'':7}{what}: {text}{unit}", flush=True)
        return
    met = figure >= least if most is None else figure <= most
    target = f"at least {least:.3g}" if most is None else f"at most {most:.3g}"
    print(f"{'met' if met else 'MISSED':7}{what}: {text}{unit} ({target})", flush=True)


def margins(table, family, ours="tuned", peers=None):
    """By instance, the fastest peer's time over ours. It is 0 where we fail, absent where all peers do."""
    found = {}
    for name, rows in table[table.family == family].groupby("instance", sort=False):
        solved = rows[rows.status == "solved"].set_index("method")
        others = solved[solved.index.isin(peers) if peers else solved.role.isin(["external", "user"])]
        if len(others):
            found[name] = others.seconds.min() / solved.seconds[ours] if ours in solved.index else 0.0
    return found
