"""Says at which settings of their own tolerances a run's methods were timed."""

from reports import text
from reports.results import Results

_SEARCHED = {
    "fastest": "at the fastest setting of its own tolerance that a search found to pass",
    "loosest": "at the loosest setting of its own tolerance that passes, unless that was fixed",
}


def protocol_sentence(results: Results) -> str:
    rows = [row for row in results.rows if row.setting is not None]
    if results.setting is None:
        rule = f"Each method is timed {_SEARCHED[results.searched_for]}"
        exceptions = [row for row in rows if row.setting_is_fixed]
    elif isinstance(results.setting, str):
        rule = (
            "There was no search for a setting: outside solvers ran at their own defaults, and other methods "
            f"with their own tolerance at {text.tolerance(results.tol)}"
        )
        exceptions = [row for row in rows if row.setting_from == "fixed" and row.setting != results.tol]
    else:
        own = text.tolerance(results.setting)
        rule = f"There was no search for a setting: every method that has a tolerance of its own ran at {own}"
        exceptions = [row for row in rows if row.setting_from == "defaults" or row.setting != results.setting]
    names = text.listed(dict.fromkeys(row.method for row in exceptions), 4)
    if names and len(exceptions) == len(rows):
        return "There was no search for a setting: each method's own tolerance was fixed beforehand."
    how = "the setting was fixed" if results.setting is None else "another setting was fixed"
    return f"{rule}. For {names}, {how}." if names else f"{rule}."
