"""What `train --best` tried and kept, and its file `recipe`: JSON, a step a line."""

from pathlib import Path
from typing import Any, NamedTuple

from robustam_cli.base.errors import InputError
from robustam_cli.base.versioned import format_versioned, read_versioned, with_table

FILE = "recipe"
FORMAT, VERSION = "robustam recipe", 1


class Trial(NamedTuple):
    step: str
    errors: int  # on the held-out speech, with this step after those that were kept
    kept: bool


class Recipe(NamedTuple):
    words: int  # of the held-out speech
    trials: tuple[Trial, ...]

    def has(self, step: str) -> bool:
        return any(trial.kept and trial.step == step for trial in self.trials)

    @property
    def adaptation(self) -> str | None:
        """The method by which searches adapt, unless they are told otherwise."""
        return "auto" if self.has("sat") else None

    def figures(self) -> dict[str, Any]:
        return {"words": self.words, "trials": [trial._asdict() for trial in self.trials]}

    def __str__(self) -> str:
        rows = (
            f"  {trial.step:<15}{100 * trial.errors / self.words:6.1f}%  {'kept' if trial.kept else 'left out'}"
            for trial in self.trials
        )
        return "\n".join([f"Errors in {self.words} held-out words:", *rows])


def format_recipe(recipe: Recipe) -> str:
    return with_table(
        format_versioned(FORMAT, VERSION, words=recipe.words), "trials", recipe.figures()["trials"]
    )


def read_recipe(path: Path) -> Recipe:
    content = read_versioned(path, FORMAT, VERSION)
    try:
        recipe = Recipe(content["words"], tuple(Trial(**row) for row in content["trials"]))
        if recipe.words > 0 and all([*map(type, trial)] == [str, int, bool] for trial in recipe.trials):
            return recipe
    except (KeyError, TypeError):
        pass
    raise InputError("is damaged. Restore it, or remove it and give --adapt auto.", path)
