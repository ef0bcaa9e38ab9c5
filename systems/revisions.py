"""The rules by which settings and files become a problem and a search. Stored work keeps those that it began with.

A change that would alter what a stored run resumes to needs a new rule here, and the next revision.
"""

from typing import NamedTuple

REVISION = 7


class Rules(NamedTuple):
    rates_branches_in_mva: bool  # MATPOWER's RATE_A; before, it limited the current
    scales_every_load: bool  # motors and asymmetric loads too; before, they were fixed injections
    fits_default_search: bool  # to the problem and the budget; before, it was one mix on a ring
    sees_concave_curves: bool  # before, every polynomial was taken for convex
    meets_tightest_limits: bool  # a limit of 0, or at the least possible total
    reads_commitment: bool  # its columns, and the tables minimum and storage; before, they were notes or unread
    sends_long_schedules_to_bands: bool  # and piecewise-linear ones with three objectives; before, to lagrange
    reads_published_tables: bool  # curves, offers, fuels and the like, and more names; before, they were unread
    retunes_programmes: bool  # for huge costs, for memory, and with finer curves where no unit may stop
    has_surrogate: bool  # in the default mix for a small budget
    pools_draws: bool  # of a noisy problem, for a front of means; before, each draw stood alone
    compiles_bits_and_orders: bool  # before, DEAP's own operators varied them
    follows_evidence: bool  # islands that earn nothing sleep; before, the budget fixed the mix, and each had a floor


def rules_of(revision: int) -> Rules:
    return Rules(
        rates_branches_in_mva=revision >= 2,
        scales_every_load=revision >= 2,
        fits_default_search=revision >= 3,
        sees_concave_curves=revision >= 4,
        meets_tightest_limits=revision >= 4,
        reads_commitment=revision >= 6,
        sends_long_schedules_to_bands=revision >= 7,
        reads_published_tables=revision >= 7,
        retunes_programmes=revision >= 7,
        has_surrogate=revision >= 4,
        pools_draws=revision >= 5,
        compiles_bits_and_orders=revision >= 7,
        follows_evidence=revision >= 7,
    )


LATEST_RULES = rules_of(REVISION)
