"""Random months of exports, corrections, approvals and kills, against the treasury system's own ledger."""

import random
from collections import Counter
from contextlib import suppress
from itertools import count
from unittest import mock

import pytest

from nma.approval import approve
from nma.record import standing
from nma.store import folder as folder_module
from tests.book.treasury import START, Treasury, warnings_in


class Killed(BaseException):
    pass


def publish_until_killed(treasury, month, files, renames):
    """The run dies at one of the renames that put a month in place, or with None at none."""
    move, calls = folder_module.move, count()

    def dying(*paths):
        if next(calls) == renames:
            raise Killed
        return move(*paths)

    with mock.patch.object(folder_module, "move", dying), suppress(Killed), treasury.out.held(None):
        treasury.out.publish(month, files)


def deal_what_is_due(treasury, month, due, chance):
    shares = [chance.uniform(1, 2) for _ in range(3)]
    for term, share in zip((chance.choice([1, 2, 3]), 24, 60), shares, strict=True):
        treasury.deal(month, term, due * share / sum(shares))
    if chance.random() < 0.3:
        treasury.deal(month, 24, chance.uniform(50, 150), delay=chance.randint(1, 3))


def disturb(treasury, month, chance):
    """Change the ledger, or else return a deal that this month's files lose."""
    older = [deal for deal in treasury.outstanding(month) if deal.traded < month - 1 and deal.matures > month]
    recent = [deal for deal in older if deal.traded >= START] or older
    deal = chance.choice(chance.choice([older, recent]))
    match chance.choice(
        ["nothing", "nothing", "amount", "rate", "maturity", "late ticket", "loss", "new loss"]
    ):
        case "amount":
            treasury.correct(deal, amount=deal.amount + chance.choice([-20, 0.01, 20]))
        case "rate":
            treasury.correct(deal, rate=deal.rate + 0.01)
        case "maturity":
            treasury.correct(deal, matures=deal.matures + 1)
        case "late ticket":
            treasury.deal(deal.traded, 84, 15)
        case "loss":
            return deal
        case "new loss":
            return next(
                d for d in treasury.deals.values() if (d.traded, d.matures) == (month - 1, month + 59)
            )
    return None


def export(treasury, habit, month, reported, before, chance):
    deals = chance.sample(sorted(reported, key=lambda deal: deal.number), len(reported))
    if habit == "fresh":
        treasury.write("positions", [deal for deal in deals if deal.matures >= month])
        return
    treasury.write("positions", [deal for deal in deals if deal.traded < START <= deal.matures])
    # A desk that overwrites its file lists the latest month, and any month that it has corrected.
    months = {deal.traded for deal in (reported ^ before if habit == "overwritten" else reported)}
    treasury.write("executed", [deal for deal in deals if deal.traded >= START and deal.traded in months])


def ladder_of(deals, month):
    """What falls due after ``month``, less what starts then."""
    ladder = Counter()
    for deal in deals:
        ladder[deal.matures] += deal.amount
        ladder[deal.starts] -= deal.amount
    return [ladder[month + ahead] for ahead in range(1, 100)]


def live_months(folder, habit, seed, months):
    chance = random.Random(f"{habit} {seed}")
    files = ["positions"] if habit == "fresh" else ["positions", "executed"]
    treasury = Treasury(folder, files, lag=chance.choice([0, 1]))
    before, due = set(treasury.deals.values()), treasury.publish(START)["summary"]["due"][0]
    is_approved = False
    for month in (START + ahead for ahead in range(1, months)):
        deal_what_is_due(treasury, month - 1, due, chance)
        known_until = month - 2
        if not is_approved and chance.random() < 0.5:  # Last month is run again, with its executed trades.
            reported = before | {deal for deal in treasury.deals.values() if deal.traded == month - 1}
            export(treasury, habit, month, reported, before, chance)
            treasury.publish(month - 1)
            before, known_until = reported, month - 1
        lost = disturb(treasury, month, chance)
        reported = set(treasury.deals.values()) - {lost}
        export(treasury, habit, month, reported, before, chance)

        results = treasury.decide(month)
        files = results.files("<main></main>")
        for renames in [*chance.sample(range(3), chance.randrange(3)), None]:
            publish_until_killed(treasury, month, files, renames)
        due, posed = results["summary"]["due"][0], treasury.pose(month)
        if is_approved := chance.random() < 0.5:
            approve(treasury.out, month, "Treasury")
        assert standing(treasury.out, posed).changes == ()

        ladder = [*results["ladder"]["before"][1:], *[0] * 100][:99]
        assert ladder == pytest.approx(ladder_of(reported, month), abs=1e-6)
        warnings = warnings_in(posed)
        differing = {d.number for d in reported ^ before if d.traded <= known_until and d.matures >= month}
        assert set(results["book_changes"]["deal"]) == differing
        assert ("book changes" in warnings) == bool(differing)
        assert all(f"deal {number} " in warnings["book changes"] for number in differing)
        if lost and lost.number not in differing and abs(lost.amount) > 25:
            assert f"leaves {lost.amount:,.1f}" in warnings["executed trades"] or differing
        elif not lost and not differing:
            assert set(warnings) <= {"forward starts"}
        before = reported


@pytest.mark.parametrize("habit", ["fresh", "cumulative", "overwritten"])
def test_the_book_equals_the_ledger_or_a_warning_names_the_deals(tmp_path, habit):
    live_months(tmp_path, habit, seed=0, months=6)
