"""A comparison in words: for the findings, and for a figure's caption."""

from typing import Any

from arenatrack.report.wording import name_and_unit, readable_p, readable_value
from arenatrack.studies.comparison import ALPHA, OVERALL, Comparison
from arenatrack.studies.design import DAY, GROUP, SECOND
from arenatrack.studies.mixed_model import Estimate

STARS = "* P < 0.05, ** P < 0.01, *** P < 0.001, shown only if the overall test has P < 0.05."
CHANGES = "This changes without the doubtful trials:"


def sentence(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def number(value: float) -> str:
    return readable_value(float(value)).replace("-", "\u2212")


def _df(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def f_test(effect: Any) -> str:
    return f"F({effect.df}, {_df(effect.error_df)}) = {effect.f:.2f}, {readable_p(effect.p)}"


def t_test(estimate: Estimate, p: float) -> str:
    return f"t({_df(estimate.df)}) = {number(estimate.t)}, {readable_p(p)}"


def _overall_test(comparison: Comparison, effect: Any) -> str:
    """Two groups alone are reported by t, whose square F is."""
    if len(comparison.effects) == 1 and effect.df == 1:
        return f"t({_df(effect.error_df)}) = {effect.f**0.5:.2f}, {readable_p(effect.p)}"
    return f_test(effect)


def _what_differs(comparison: Comparison, pair: Any) -> str:
    label = comparison.design.label
    where = ""
    if pair.within != OVERALL:
        where = f" {'on' if pair.within == DAY else 'in'} {label(pair.within, pair.at)}"
    return f"{label(pair.role, pair.level)} minus {label(pair.role, pair.other)}{where}"


def _difference(comparison: Comparison, pair: Any) -> str:
    """`stress minus control, 7.2 s (95% CI 1.1 to 13.3, P = 0.021)`."""
    return (
        f"{_what_differs(comparison, pair)}, {number(pair.difference)}{name_and_unit(comparison.measure)[1]} "
        f"(95% CI {number(pair.ci_low)} to {number(pair.ci_high)}, {readable_p(pair.p_holm)})"
    )


def state_finding(comparison: Comparison, has_differences: bool = True) -> str:
    """Every factor's test, with the differences that it allows to be looked at."""
    if comparison.effects.empty:
        return "It was not tested: there is nothing to compare, or too little varies."
    names, words = comparison.design.names, list[str]()
    for effect in comparison.effects.itertuples():
        is_found = effect.p < ALPHA
        (role, *others) = effect.roles
        subject = "it" if words else f"the {name_and_unit(comparison.measure.removeprefix('minute_'))[0]}"
        if others:
            text = f"{'there was an' if is_found else 'there was no evidence of an'} interaction of {effect.effect}"
        elif role == DAY:
            text = f"{subject} {'changed' if is_found else 'showed no evidence of change'} over the {names[DAY]}s"
        else:
            text = f"{subject} {'differed' if is_found else 'showed no evidence of a difference'} by {names[role]}"
        text += f" ({_overall_test(comparison, effect)})"
        if is_found and effect.greenhouse_geisser_p >= ALPHA:
            text += f", but not with the Greenhouse-Geisser correction ({readable_p(effect.greenhouse_geisser_p)})"
        pairs = comparison.pairs_of(role, others[0] if len(others) == 1 else OVERALL)
        shown = [pair for pair in pairs.itertuples() if pair.significant or len(pairs) == 1]
        if has_differences and shown and (not others or (is_found and len(others) == 1)):
            text += ": " + "; ".join(_difference(comparison, pair) for pair in shown)
        words.append(sentence(text))
    return " ".join(words)


def changes_without_doubtful(comparison: Comparison, sound: Comparison) -> list[str]:
    """The tests whose conclusion is another when only the sound trials count."""
    if comparison.effects.empty:
        return []
    p_of = {effect.effect: effect.p for effect in sound.effects.itertuples()}
    changes = []
    for effect in comparison.effects.itertuples():
        if effect.effect not in p_of:
            changes.append(f"{effect.effect} cannot be tested")
        elif (effect.p < ALPHA) != (p_of[effect.effect] < ALPHA):
            changes.append(f"{effect.effect} has {readable_p(p_of[effect.effect])} in place of {readable_p(effect.p)}")
    if changes:
        return changes
    contrast = ["role", "within", "at", "level", "other"]
    pairs = comparison.pairs.merge(sound.pairs, on=contrast, suffixes=("", "_sound"))
    return [
        f"{_what_differs(comparison, pair)} has {readable_p(pair.p_holm_sound)} in place of {readable_p(pair.p_holm)}"
        for pair in pairs[pairs["significant"] != pairs["significant_sound"]].itertuples()
    ]


def write_caption(comparison: Comparison) -> str:
    """It lists every comparison that was made."""
    words = ["Mean and SEM. Each dot is an animal."]
    if comparison.units["is_doubtful"].any():
        words.append("An open dot includes a doubtful trial.")
    if comparison.effects.empty:
        return " ".join(words)
    effects = "; ".join(
        f"{effect.effect}, {_overall_test(comparison, effect)}" for effect in comparison.effects.itertuples()
    )
    words.append(sentence(f"{comparison.test_name}: {effects}"))
    order = {GROUP: 0, SECOND: 1, DAY: 2}
    pairs = sorted(comparison.pairs.itertuples(), key=lambda pair: order[pair.role])
    opening = "Differences, with Holm's correction of P" if len(pairs) > 1 else "Difference"
    words.append(f"{opening}: {'; '.join(_difference(comparison, p) for p in pairs)}.")
    return " ".join([*words, STARS])
