"""The sentences of a fit's report on whether its search converged, and on the maxima that it found."""

from __future__ import annotations

from collections.abc import Sequence

from afim.model.formatting import join_names
from afim.optimize.summary import SearchSummary

_LISTED = 5
_CLOSE = 1.92  # half the 95% point of χ²(1): a likelihood-ratio test does not reject a maximum this close


def search_text(search: SearchSummary, maxima: Sequence[float]) -> str:
    outcome = "converged" if search.converged else "did not converge"
    if search.starts == 1:
        return f"The search {outcome}, from one starting point; --starts tries more."
    text = f"The search {outcome}. Its {search.starts:,} starting points led to "
    if len(maxima) < 2:
        return text + ("one maximum." if search.converged else "no other maximum.")
    best = f"the best {_LISTED} have" if len(maxima) > _LISTED else "they have"
    values = join_names([f"{value:.2f}" for value in maxima[:_LISTED]])
    return f"{text}{len(maxima)} local maxima; {best} the log-likelihoods {values}."


def search_warnings(search: SearchSummary) -> list[str]:
    warnings = []
    if not search.converged:
        warnings.append(
            "the search did not converge: where it stopped, the gradient of the log-likelihood is "
            f"{search.scaled_gradient:.2g} standard errors long. The likelihood may be greatest at the edge "
            "of the valid models, as at a unit root. Try more --starts, fix a parameter or simplify the "
            "model."
        )
    if search.shortfalls[1:] and search.shortfalls[1] < _CLOSE:
        warnings.append(
            f"another local maximum has a log-likelihood only {search.shortfalls[1]:.2f} lower, so quite "
            "different values fit the data almost as well. The standard errors do not allow for that."
        )
    return warnings
