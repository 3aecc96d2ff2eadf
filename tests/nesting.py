"""Decks with statistics."""

from studies import deck


def normal(mean=0, std_deviation=1):
    return {"mean": mean, "std_deviation": std_deviation}


def scores(count):
    """Standard normal inputs x0, x1 and so on."""
    return {"normal_uncertain": {f"x{i}": normal() for i in range(count)}}


def nested(formula, statistics, variables, continuous=None, *, responses=None, **rest):
    """A statistic is of the response y unless it says otherwise."""
    named = {name: given if "sum" in given else {"of": "y"} | given for name, given in statistics.items()}
    whole = deck(formula, continuous, variables=variables, **rest)
    return whole | {"responses": {"statistics": named} | (responses or {})}


def extents(result):
    return {name: (response.min, response.max) for name, response in result.responses.items()}
