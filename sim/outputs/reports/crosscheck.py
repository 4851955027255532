"""The findings, the tables and the files of a cross-check."""

from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from scenarios.errors import counted
from scenarios.files import json_text, write_text
from sim.evidence.earshot import Hidden
from sim.evidence.wording import pairs_are, rate_text, rate_unit
from sim.outputs.reports.hidden import hidden_sentence, hidden_tables
from sim.outputs.reports.page import Finding, Page, number, write_report
from sim.outputs.tables import Table
from sim.records.crosscheck import KEPT_SHARE, CrosscheckRecord, Setting, Trial
from sim.versions import versions

FORMAT_VERSION = 1
STEADY_S = 5
WITH = {True: "with RTS/CTS", False: "without RTS/CTS"}
Record = dict[str, Any]


def _rate(bps: float) -> str:
    """No more digits than the search has found."""
    return rate_text(float(f"{bps:.3g}"))


def _per_cent(share: float | None, digits: int = 0) -> str:
    return "n/a" if share is None else f"{share:.{digits}%}"


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


class CrosscheckReport:
    FILES = ("crosscheck.json", "crosscheck.png", "report.html")

    def __init__(
        self, found: CrosscheckRecord, hidden: list[Hidden], version: str, fading: bool
    ) -> None:
        self._found, self._hidden, self._version, self._fading = found, hidden, version, fading
        self._scenario = found.plan.scenario

    def findings(self) -> list[Finding]:
        findings = [self._sustained()]
        if self._found.best.sustained_bps:
            findings.append(Finding(self._advice(), "", "RTS/CTS"))
        if (share := self._least_at_plan(self._found.best)) is not None:
            text = (
                f"Offered the plan's rate {WITH[self._found.best.rts]}, the slowest pair"
                f"{' within reach' if self._found.out_of_reach else ''} receives {share:.0%} of it."
            )
            findings.append(Finding(text, "good" if share >= KEPT_SHARE else "bad", "At the plan"))
        text = hidden_sentence(self._scenario, self._hidden)
        return [*findings, Finding(text, "doubtful" if self._hidden else "good", "Hidden senders")]

    def _sustained(self) -> Finding:
        found, best = self._found, self._found.best
        lost = ""
        if found.out_of_reach:
            lost = (
                f"No rate reaches every pair, since {pairs_are(found.out_of_reach)} out of Wi-Fi's "
                "reach. What follows is for the others. "
            )
        if best.sustained_bps is None:
            text = "The trials ended before they had found a rate that is sustained."
            return Finding(lost + text, "doubtful", "Wi-Fi")
        if best.sustained_bps == 0:
            return Finding(lost + self._nothing_sustained(), "bad", "Wi-Fi")
        is_weighted = {pair.weight for pair in self._scenario.pairs} != {1}
        share = best.sustained_bps / found.planned_bps
        text = (
            f"Plain Wi-Fi sustains {'' if best.is_settled else 'at least '}"
            f"{_rate(best.sustained_bps)} for each {'unit of weight' if is_weighted else 'pair'}"
            f"{self._spread(best)}. That is {share:.0%} of the plan's {_rate(found.planned_bps)}."
        )
        if share > 1 / KEPT_SHARE:
            text += (
                " Wi-Fi can carry more than a plan, since it sends a lost frame again, picks its "
                "own modes, and keeps no margin."
            )
        tone = "good" if share >= 1 else "bad" if best.is_settled else "doubtful"
        return Finding(lost + text, "bad" if lost else tone, "Wi-Fi")

    def _spread(self, setting: Setting) -> str:
        if len(seeds_bps := setting.seeds_bps) < 2:
            return ""
        ends = dict.fromkeys((_rate(min(seeds_bps)), _rate(max(seeds_bps))))
        return f" ({' to '.join(ends)} over {len(seeds_bps)} seeds)"

    def _nothing_sustained(self) -> str:
        failed = [each for each in self._found.best.seeds if not each.sustained]
        lightest = [min(each.trials, key=lambda trial: trial.rate_bps) for each in failed]
        weak = {
            pair
            for trial in lightest
            for pair, carried in trial.pairs.items()
            if carried.share < KEPT_SHARE
        }
        return (
            f"Plain Wi-Fi sustains no rate on {len(failed)} of "
            f"{counted(len(self._found.best.seeds), 'seed')}. Even at "
            f"{_rate(lightest[0].rate_bps)}, {pairs_are(sorted(weak))} short of {KEPT_SHARE:.0%}, "
            "so the cause is a weak link and not the load. Plan with a larger channel.margin_db."
        )

    def _advice(self) -> str:
        best = self._found.best
        other, switch = self._found.setting(not best.rts), "on" if best.rts else "off"
        if best.beats(other):
            return f"Turn it {switch}. On every seed, the network sustains more {WITH[best.rts]}."
        if not (best.is_settled and other.is_settled):
            return "The trials ended before they had shown whether to turn it on."
        if best.sustained_bps == other.sustained_bps:
            return "It makes no difference here, so leave it off."
        return f"Turn it {switch}, though that is not clearly better on every seed."

    def _at_plan(self, setting: Setting) -> list[Trial]:
        return [trial for each in setting.seeds if (trial := each.at(self._found.planned_bps))]

    def _least_at_plan(self, setting: Setting) -> float | None:
        return _mean([trial.least_share for trial in self._at_plan(setting)])

    def setting_table(self) -> Table:
        planned_bps, rows = self._found.planned_bps, []
        unit, size = rate_unit(planned_bps)
        for setting in map(self._found.setting, (True, False)):
            bps, at_least = setting.sustained_bps, "" if setting.is_settled else "≥ "
            seeds = ", ".join(number(each, 1 / size, ".3g") for each in setting.seeds_bps)
            sustained = "n/a" if bps is None else at_least + number(bps, 1 / size, ".3g")
            rows.append(
                {
                    "RTS/CTS": "on" if setting.rts else "off",
                    f"Sustained ({unit})": sustained,
                    f"Each seed ({unit})": seeds or "n/a",
                    f"The plan ({unit})": number(planned_bps, 1 / size, ".3g"),
                    "Slowest pair receives (at the plan's rate)": _per_cent(
                        self._least_at_plan(setting)
                    ),
                }
            )
        return Table.of("Sustained rates", rows, {0})

    def _pairs(self) -> list[Record]:
        """Means over the seeds, in the better setting."""

        def carried(trials: list[Trial], pair: int) -> Record | None:
            if not (seen := [trial.pairs[pair] for trial in trials if pair in trial.pairs]):
                return None
            return {
                "offered_bps": fmean(each.offered_bps for each in seen),
                "delivered_bps": fmean(each.delivered_bps for each in seen),
                "loss": 1 - fmean(each.share for each in seen),
                "mean_delay_s": _mean([each.mean_delay_s for each in seen]),
                "p95_delay_s": _mean([each.p95_delay_s for each in seen]),
            }

        best = self._found.best
        sustained = [series.sustained for series in best.seeds if series.sustained]
        return [
            {
                "pair": place,
                "name": pair.name,
                "at_sustained": carried(sustained, place),
                "at_plan": carried(self._at_plan(best), place),
            }
            for place, pair in enumerate(self._scenario.pairs, 1)
        ]

    def pair_table(self) -> Table:
        """The headings are short enough for a terminal of 80 columns."""
        rows = []
        for pair in self._pairs():
            row = {"Pair": f"{pair['pair']} {pair['name'] or ''}".strip()}
            for key, when in (("at_sustained", "Sustained"), ("at_plan", "Planned")):
                carried = pair[key] or {}
                row[f"{when} (loss)"] = _per_cent(carried.get("loss"), 1)
                row[f"{when} (mean ms)"] = number(carried.get("mean_delay_s"), 1e3, ",.1f")
                row[f"{when} (p95 ms)"] = number(carried.get("p95_delay_s"), 1e3, ",.1f")
            rows.append(row)
        note = (
            f"Means over the seeds, {WITH[self._found.best.rts]}: at the rate that each seed "
            "sustains, and at the plan's. A delay is that of the packets that arrive."
        )
        return Table.of("Loss and delay", rows, {0})._replace(note=note)

    def _warnings(self) -> list[str]:
        trials = counted(sum(len(each.trials) for each in self._found.series), "trial")
        stopped = {
            "time limit": f"The time ran out after {trials}. To finish, raise --time-limit-s or "
            "lower --seeds.",
            "interrupted": f"It was interrupted after {trials}, whose results are kept.",
        }
        warnings = list(self._found.warnings)
        if self._found.cut_short:
            warnings.append(stopped[self._found.cut_short])
        counts_s = [each.sustained.seconds for each in self._found.best.seeds if each.sustained]
        is_shared = len(self._found.plan.scenario.pairs) > 1
        if is_shared and counts_s and min(counts_s) < STEADY_S:
            warnings.append(
                f"Trials counted as little as {min(counts_s):.1f} s, in which one brief stall can "
                "fail a pair, so the figure may be low. For a steadier one, use --seconds 10 and "
                "a longer --time-limit-s."
            )
        return warnings

    def summary(self) -> Record:
        """What `crosscheck.json` holds."""
        found = self._found
        settings = {
            name: {
                "sustained_bps": setting.sustained_bps,
                "seeds_bps": setting.seeds_bps,
                "settled": setting.is_settled,
                "least_share_at_plan": self._least_at_plan(setting),
            }
            for name, setting in (
                ("with_rts", found.setting(True)),
                ("without_rts", found.setting(False)),
            )
        }
        trials = [
            {"rts": series.rts, "seed": series.seed, "rate_bps": trial.rate_bps}
            | {"seconds": trial.seconds}
            | {"pairs": [{"pair": pair} | each._asdict() for pair, each in trial.pairs.items()]}
            for series in found.series
            for trial in series.trials
        ]
        return {
            "format_version": FORMAT_VERSION,
            "name": self._scenario.name,
            "ns3_version": self._version,
            "fading": self._fading,
            "planned_bps": found.planned_bps,
            "sustained_bps": found.sustained_bps,
            "rts": found.best.rts,
            **settings,
            "cut_short": found.cut_short,
            "out_of_reach": found.out_of_reach,
            "explanation": " ".join(finding.text for finding in self.findings()),
            "warnings": self._warnings(),
            "pairs": self._pairs(),
            "hidden_senders": self._hidden,
            "trials": trials,
        }

    def write(self, folder: Path, command: str | None) -> Record:
        """Writes the data before anything slow. Returns the summary."""
        summary = self.summary()
        write_text(folder / "crosscheck.json", json_text(summary))
        from sim.outputs.plots.crosscheck import delivered_against_offered
        from sim.outputs.plots.style import render

        note = (
            f"ns-{self._version} ran 802.11n at 20 MHz, with no schedule, on the plan's routes"
            f"{'' if self._fading else ' and with no fading'}. A rate is sustained if every pair "
            f"receives {KEPT_SHARE:.0%} of it. The figure is the median over the seeds."
        )
        tables = [self.setting_table(), self.pair_table()]
        page = Page(
            title=f"{self._scenario.name}: what does plain Wi-Fi carry?",
            findings=self.findings(),
            notes=[note],
            warnings=summary["warnings"],
            tables=tables + hidden_tables(self._scenario, self._hidden),
            scenario=self._scenario.to_dict(),
            command=command,
            versions=versions() | {"ns-3": self._version},
        )
        images = render({"crosscheck.png": lambda: delivered_against_offered(self._found)})
        write_report(page, images, folder)
        return summary
