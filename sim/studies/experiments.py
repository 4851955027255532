"""The runs behind the paper's figures, each kept as a plan file so that the set can resume."""

from collections.abc import Callable
from pathlib import Path

import optimizer
from optimizer import Plan
from optimizer.planning import optimize_whole
from scenarios import Scenario, ScenarioError
from sim.parallel import map_jobs
from sim.records.experiments import Experiments, Trial


def run_experiments(
    experiments: Experiments,
    folder: Path,
    jobs: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> dict[Trial, Plan]:
    """Every trial's plan, made only if `folder` does not hold it already."""
    wanted = {
        trial: (experiments.scenario(trial), folder / trial.file_name)
        for trial in experiments.trials()
    }
    folder.mkdir(parents=True, exist_ok=True)
    missing = [task for task in wanted.values() if not _is_kept(*task)]
    for done, _ in enumerate(map_jobs(_plan_and_keep, missing, jobs), 1):
        if progress:
            progress(len(wanted) - len(missing) + done, len(wanted))
    return {trial: optimizer.load_plan(path) for trial, (_, path) in wanted.items()}


def _is_kept(scenario: Scenario, path: Path) -> bool:
    if not path.exists():
        return False
    if optimizer.load_plan(path).scenario != scenario:
        raise ScenarioError(
            f"{path} was made with other settings. Choose another folder, or pass --force."
        )
    return True


def _plan_and_keep(task: tuple[Scenario, Path]) -> None:
    scenario, path = task
    optimize_whole(scenario).save(path)
